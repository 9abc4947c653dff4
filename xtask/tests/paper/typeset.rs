//! The paper as a PDF, and its committed data.

use crate::fixture::{Copy, assert_has, repository, xtask};
use std::process::Command;
use texkiln_testing::pages;

const PDF: &str = "build/basket_problem.pdf";

/// The text in reading order, column by column.
fn prose(copy: &Copy) -> String {
    let output = Command::new("pdftotext")
        .arg("-raw")
        .arg(copy.path(PDF))
        .arg("-")
        .output()
        .unwrap();
    String::from_utf8(output.stdout)
        .unwrap()
        .replace("-\n", "")
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn the_paper_builds_clean_and_looks_as_a_plain_build() {
    let copy = Copy::new();
    std::fs::remove_dir_all(copy.path("data")).unwrap();
    let said = copy.succeeds(&["paper"]);
    assert!(
        said.starts_with(PDF) && !said.contains("warning") && !said.contains("in place"),
        "{said}"
    );
    let facts = [
        "Rethna Pulikkoonattu",
        "fill 10 baskets",
        "164 distributions",
        "286,443,466",
        "78,496",
        "Figure 7",
    ];
    assert_has(&prose(&copy), &facts);
    assert!(copy.path(PDF).metadata().unwrap().len() < 3_000_000);
    assert_eq!(copy.read("data/nmax_1m.csv").lines().count(), 1_000_001);

    let cached = pages::draw(&copy.path(PDF));
    assert!(!copy.succeeds(&["paper", "--plain"]).contains("warning"));
    pages::assert_alike(&cached, &pages::draw(&copy.path(PDF)));
}

#[test]
fn another_puzzle_gives_a_paper_about_that_puzzle() {
    let copy = Copy::new();
    for (fruit, phrases) in [
        (
            1,
            [
                "1 apple and 1 pear fill 1 basket.",
                "The basket has 1 pear,",
            ],
        ),
        (
            120,
            [
                "120 apples and 120 pears fill 15 baskets",
                "The last basket has 29 pears",
            ],
        ),
        (997, ["997 pears fill 1 basket.", "gives 1 distribution."]),
        (1000, ["1,000 pears fill 40 baskets", "with 25 apples each"]),
    ] {
        let said = copy.succeeds(&["paper", "--set", &format!("puzzle_n={fruit}")]);
        assert!(!said.contains("warning"), "{said}");
        assert_has(&prose(&copy), &phrases);
    }
    for refused in ["puzzle_n=0", "puzzle_n=1001"] {
        assert_has(
            &copy.fails(&["paper", "--set", refused]),
            &["from 1 to 1,000", "params.puzzle_n = "],
        );
    }
}

#[test]
fn the_committed_data_is_current() {
    assert_has(
        &xtask(repository(), &["check"], 0),
        &["the committed data is current"],
    );
}

#[test]
fn check_fails_with_a_diff_when_a_data_file_is_stale() {
    let copy = Copy::new();
    let stale = copy
        .read("data/nmax_200.csv")
        .replace("\n66,11\n", "\n66,12\n");
    copy.write("data/nmax_200.csv", &stale);
    assert_has(
        &copy.fails(&["check"]),
        &["data/nmax_200.csv:67", "-66,12", "+66,11"],
    );
    assert_eq!(copy.read("data/nmax_200.csv"), stale);
}

#[test]
fn the_samples_are_right_unbiased_and_small_enough_for_pgfplots() {
    let rows = |name: &str| -> Vec<baskets::Solution> {
        let mut reader =
            csv::Reader::from_path(repository().join(format!("data/nmax_{name}.csv"))).unwrap();
        assert_eq!(reader.headers().unwrap(), vec!["N", "nmax"]);
        let checked = |(fruit, nmax): (std::num::NonZeroU64, u64)| {
            Some(baskets::solve(fruit)).filter(|one| one.nmax == nmax)
        };
        reader
            .deserialize()
            .map(|row| checked(row.unwrap()).unwrap())
            .collect()
    };
    let files = [
        "sampled",
        "1m_sampled",
        "perfect",
        "1m_perfect",
        "primes_10k",
        "primes_1m",
    ]
    .map(rows);
    assert!(files.iter().map(Vec::len).sum::<usize>() < 6000);
    assert_eq!(
        [
            files[2].len(),
            files[3].len(),
            files[4].len(),
            files[4][0].fruit as usize
        ],
        [70, 706, 1227, 5]
    );
    for (sample, true_mean) in files.iter().zip([0.3601, 0.3066]) {
        let mean = sample.iter().map(|one| one.efficiency).sum::<f64>() / sample.len() as f64;
        assert!((mean - true_mean).abs() < 0.02, "{mean}");
    }
}
