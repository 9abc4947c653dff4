//! `solve` and `sweep` on the command line.

use crate::fixture::{assert_has, xtask};
use serde_json::{Value, json};

fn run(arguments: &str, exit_code: i32) -> String {
    xtask(
        &std::env::temp_dir(),
        &arguments.split(' ').collect::<Vec<_>>(),
        exit_code,
    )
}

#[test]
fn solve_answers_in_words_or_json() {
    insta::assert_snapshot!(run("solve 60", 0));
    let answer: Value = serde_json::from_str(&run("solve 60 --json", 0)).unwrap();
    assert_eq!(
        [&answer["nmax"], &answer["pears"]],
        [&json!(10), &json!([0, 1, 2, 3, 4, 5, 6, 7, 8, 24])]
    );
}

#[test]
fn solve_reaches_the_largest_number_and_abbreviates_its_pears() {
    let answer: Value = serde_json::from_str(&run("solve 18446744073709551615 --json", 0)).unwrap();
    assert_eq!(
        [&answer["nmax"], &answer["pears_abbreviated"]],
        [&json!(5_166_021_507u64), &json!(true)]
    );
    assert_has(
        &run("solve 18446744073709551615", 0),
        &["0, 1, 2, …, 5166021505,", "not counted"],
    );
}

#[test]
fn sweep_writes_rows_or_totals() {
    assert_eq!(
        run("sweep --from 59 --to 61", 0),
        "N,nmax\n59,1\n60,10\n61,1\n"
    );
    assert_has(&run("sweep --to 100000000 --summary", 0), &["260040483953"]);
}

#[test]
fn numbers_out_of_range_are_refused() {
    for arguments in [
        "solve 0",
        "solve -3",
        "solve 1.5",
        "solve 18446744073709551616",
        "sweep --to 0",
    ] {
        assert_has(
            &run(arguments, 2),
            &["a whole number from 1 to 18446744073709551615"],
        );
    }
    assert_has(
        &run("sweep --from 9 --to 3", 1),
        &["--from 9 is past --to 3"],
    );
}
