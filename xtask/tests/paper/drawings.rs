//! The generated TeX: snapshots of it, and what its baskets hold.

use crate::fixture::Copy;
use regex_lite::Regex;
use std::sync::LazyLock;

/// The text block of the paper, less room for a caption, in cm.
const PAGE: [f64; 2] = [17.59, 20.0];
/// Room under a basket for its two lines of label, and the least width that they take.
const LABEL: [f64; 2] = [1.3, 0.6];

#[test]
fn every_generated_file_matches_its_snapshot() {
    let copy = Copy::new();
    copy.succeeds(&["data"]);
    let mut names: Vec<String> = Vec::new();
    for file in std::fs::read_dir(copy.path("build/generated")).unwrap() {
        names.extend(
            file.unwrap()
                .file_name()
                .to_str()
                .unwrap()
                .strip_suffix(".tex")
                .map(str::to_owned),
        );
    }
    assert!(names.len() >= 9, "{names:?}");
    for name in names {
        insta::assert_snapshot!(
            name.as_str(),
            copy.read(&format!("build/generated/{name}.tex"))
        );
    }
}

#[test]
fn the_closing_figure_matches_its_snapshot_for_other_puzzles() {
    let copy = Copy::new();
    for fruit in [1, 2, 21, 37, 120] {
        copy.succeeds(&["data", "--set", &format!("puzzle_n={fruit}")]);
        insta::assert_snapshot!(
            format!("closing_baskets_{fruit}"),
            copy.read("build/generated/closing_baskets.tex")
        );
    }
}

struct Basket {
    apples: u64,
    pears: u64,
    /// Left, bottom, right and top in cm, with handle and label.
    outline: [f64; 4],
}

fn numbers<const COUNT: usize>(pattern: &Regex, text: &str) -> [f64; COUNT] {
    pattern
        .captures(text)
        .unwrap()
        .extract::<COUNT>()
        .1
        .map(|number| number.parse().unwrap())
}

/// Reads the baskets back from their TikZ, and checks that each holds its fruit and says so.
fn baskets(tikz: &str) -> Vec<Basket> {
    static PATTERNS: LazyLock<[Regex; 3]> = LazyLock::new(|| {
        [
            r"^\[shift=\{\((\S+),(\S+)\)\}, scale=([\d.]+)",
            r"y radius=([\d.]+)",
            r"-- \(([\d.]+),0\) -- \(([\d.]+),([\d.]+)\);",
        ]
        .map(|pattern| Regex::new(pattern).unwrap())
    });
    let read = |scope: &str| {
        let [x, y, size] = numbers(&PATTERNS[0], scope);
        let [handle] = numbers(&PATTERNS[1], scope);
        let [foot, rim, height] = numbers(&PATTERNS[2], scope);
        let centre = |call: &str| -> (f64, f64) {
            let parts: Vec<&str> = call.split(['{', '}']).collect();
            (parts[1].parse().unwrap(), parts[3].parse().unwrap())
        };
        let centres: Vec<(f64, f64)> = scope.split(r"\put").skip(1).map(centre).collect();
        for (index, &(across, up)) in centres.iter().enumerate() {
            // A fruit fills a unit square, and the basket is narrowest at its foot.
            assert!(
                across.abs() + 0.5 < foot && up > 0.5 && up + 0.5 < height,
                "a fruit is outside:\n{scope}"
            );
            let is_apart =
                |other: &(f64, f64)| (other.0 - across).abs().max((other.1 - up).abs()) > 0.999;
            assert!(
                centres[..index].iter().all(is_apart),
                "two fruits overlap:\n{scope}"
            );
        }
        let [apples, pears] =
            ["apple", "pear"].map(|kind| scope.matches(&format!(r"\put{kind}{{")).count() as u64);
        assert!(
            scope.contains(&format!("{{{apples} apple"))
                && scope.contains(&format!("]{pears} pear")),
            "{scope}"
        );
        let reach = (rim * size).max(LABEL[0] / 2.0);
        Basket {
            apples,
            pears,
            outline: [
                x - reach,
                y - LABEL[1],
                x + reach,
                y + (height + handle) * size,
            ],
        }
    };
    tikz.split(r"\begin{scope}").skip(1).map(read).collect()
}

fn contents(baskets: &[Basket]) -> Vec<(u64, u64)> {
    baskets
        .iter()
        .map(|basket| (basket.apples, basket.pears))
        .collect()
}

#[test]
fn the_papers_baskets_hold_the_right_fruit() {
    let copy = Copy::new();
    copy.succeeds(&["data"]);
    let drawn = |name: &str| contents(&baskets(&copy.read(&format!("build/generated/{name}.tex"))));
    assert_eq!(drawn("small_baskets"), [(2, 0), (2, 1), (2, 5)]);
    assert_eq!(
        drawn("closing_baskets"),
        [0, 1, 2, 3, 4, 5, 6, 7, 8, 24].map(|pears| (6, pears))
    );
    let triangles = copy.read("build/generated/triangles.tex");
    let dots: Vec<usize> = triangles
        .split(r"\begin{scope}")
        .skip(1)
        .map(|scope| scope.matches("--+").count())
        .collect();
    assert_eq!(dots, [10, 21, 36, 55, 78, 105, 136]);
}

#[test]
fn every_puzzle_up_to_a_thousand_is_drawn_whole_and_within_the_page() {
    let copy = Copy::new();
    let template = r#"<% for n in range(start=1, end=1001) %>NEXT<% set puzzle = solve(n=n) %>
        <% include "closing_baskets.tex.tera" %><% endfor %>"#;
    copy.write("templates/all.tex.tera", template);
    copy.write(
        "paper/paper.toml",
        &(copy.read("paper/paper.toml")
            + "[limits]\ntemplate_seconds = 600\nrendered_megabytes = 100\n"),
    );
    copy.succeeds(&["data"]);
    let all = copy.read("build/generated/all.tex");
    assert_eq!(all.matches("NEXT").count(), 1000);
    for (figure, fruit) in all.split("NEXT").skip(1).zip(1u64..) {
        let drawn = baskets(figure);
        let solution = baskets::solve(fruit.try_into().unwrap());
        let expected: Vec<(u64, u64)> = solution
            .pears()
            .map(|pears| (solution.apples, pears))
            .collect();
        assert_eq!(contents(&drawn), expected, "N = {fruit}");
        for (one, other) in drawn
            .iter()
            .flat_map(|one| drawn.iter().map(move |other| (one, other)))
        {
            let reach = |axis: usize| one.outline[axis + 2] - other.outline[axis];
            assert!(
                reach(0) <= PAGE[0] && reach(1) <= PAGE[1],
                "N = {fruit} leaves the page"
            );
            let is_apart =
                |axis: usize| reach(axis) < 0.0 || other.outline[axis + 2] < one.outline[axis];
            assert!(
                std::ptr::eq(one, other) || is_apart(0) || is_apart(1),
                "baskets overlap for N = {fruit}"
            );
        }
    }
}
