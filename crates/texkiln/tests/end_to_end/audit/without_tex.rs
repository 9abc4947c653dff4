//! The verdicts of `audit`, which need no TeX.

use super::*;

#[test]
fn a_size_is_stale_only_if_it_was_typed_before_the_change() {
    let text = "The CNN has 173 features.";
    for (first, exit_code) in [(text, 1), ("To come.", 0)] {
        let paper = Paper::ordinary("", first).with(RESULTS, "model,features\ncnn,173\nrnn,211\n");
        let paper = paper.committed();
        paper.replace(MAIN, first, text);
        paper.replace(RESULTS, "173", "194");
        assert_eq!(verdicts(&paper, exit_code).len(), 1);
    }
}

#[test]
fn an_unnamed_source_is_stale_only_until_the_author_has_edited_the_paper_since() {
    let text = "The loss is 0.31207.";
    for (edit, exit_code) in [("", 1), (" More text.", 0)] {
        let paper =
            Paper::ordinary("", text).with(RESULTS, "model,loss\ncnn,0.31207\nrnn,0.45113\n");
        let paper = paper.committed();
        paper.replace(RESULTS, "0.31207", "0.29851");
        paper.replace(MAIN, text, &format!("{text}{edit}"));
        assert_eq!(verdicts(&paper.committed(), exit_code).len(), 1);
    }
}

#[test]
fn a_file_that_cannot_be_searched_may_be_the_source_of_what_differs_beside_it() {
    let body = r"\begin{tabular}{lr} Model & Loss\\ CNN & 0.3141\\ RNN & 0.4356\\ MLP & 0.5173\end{tabular}";
    let scores = "model,loss\ncnn,0.3141\nrnn,0.4521\nmlp,0.5173\n";
    let paper = Paper::ordinary("", body).with("out/scores.csv", scores);
    paper.write("elsewhere/final.xlsx", "PK\0damaged");
    paper.fails(&["audit", MAIN]).says(&["0.4356 differs"]);
    paper.write("out/final.xlsx", "PK\0damaged");
    paper
        .succeeds(&["audit", MAIN])
        .says(&["may be the source of 0.4356"]);
}

#[test]
fn each_case_has_its_verdicts() {
    cases::each(include_str!("../../cases/audit/verdicts.txt"), |case| {
        let paper = Paper::ordinary("", &case.input);
        let files = || case.parts().filter(|(name, _)| name.contains('.'));
        for (name, text) in files().filter(|(name, _)| !name.starts_with("new ")) {
            paper.write(name, text);
        }
        let paper = paper.committed();
        for (name, text) in files() {
            paper.write(name.trim_start_matches("new "), text);
        }
        let expected = case.part("gives").trim();
        let has_alarm = expected.contains("stale") || expected.contains("differs");
        let found = verdicts(&paper, has_alarm.into());
        let traced = found.iter().filter(|one| !one.ends_with("unknown"));
        let traced = traced.filter_map(|one| Some(one.split_once(' ')?.1));
        assert_eq!(Vec::from_iter(traced).join(", "), expected);
        if let Some(phrase) = case.file("says") {
            paper.succeeds(&["audit", MAIN]).says(&[phrase.trim()]);
        }
    });
}

#[test]
fn a_table_of_short_numbers_is_traced_beside_files_with_hundreds_of_columns() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut cells =
        |count| Vec::from_iter((0..count).map(|_| format!("{:.2}", 0.1 + 0.8 * random.f64())));
    let rows = ["cnn", "rnn", "mlp", "svm", "tree", "forest"].map(|model| (model, cells(4)));
    let table = |gap: &str, end: &str| {
        let line =
            |(model, cells): &(&str, Vec<String>)| format!("{model}{gap}{}{end}", cells.join(gap));
        let head = ["model", "precision", "recall", "accuracy", "loss"].join(gap);
        format!("{head}{end}{}", String::from_iter(rows.iter().map(line)))
    };
    let body = format!(
        r"\begin{{tabular}}{{lrrrr}}{}\end{{tabular}}",
        table(" & ", "\\\\\n")
    );
    let paper = Paper::ordinary("", &body).with(RESULTS, table(",", "\n"));
    for file in 0..30 {
        let names = Vec::from_iter((0..300).map(|column| format!("f{file}_{column}")));
        let lines = [names, cells(300), cells(300), cells(300)].map(|line| line.join(","));
        paper.write(&format!("features/{file}.csv"), lines.join("\n"));
    }
    let found = verdicts(&paper, 0);
    assert_eq!(
        found.iter().filter(|one| one.ends_with("agrees")).count(),
        24,
        "{found:?}"
    );
}

fn a_table_is_traced_among_like_files(count: usize, rows: usize) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut body = String::from(r"\begin{tabular}{lrr} Model & Accuracy & Loss \\");
    let paper = Paper::folder("many");
    for file in 0..count {
        let mut text = String::from("model,accuracy,loss\n");
        for model in ["cnn", "rnn", "mlp", "svm", "tree", "forest"]
            .iter()
            .cycle()
            .zip(0..rows)
        {
            let model = format!("{}{}", model.0, ["", "-big", "-old", "-new"][model.1 / 6]);
            let [accuracy, loss] = [random.f64(), random.f64()];
            text += &format!("{model},{accuracy:.5},{loss:.5}\n");
            if file == 7 && text.lines().count() < 8 {
                body += &format!(r"{model} & {accuracy:.3} & {loss:.3} \\");
            }
        }
        paper.write(&format!("results/run{file}.csv"), text);
    }
    let text = format!(
        r"\documentclass{{article}}\begin{{document}}{body}\end{{tabular}}\end{{document}}"
    );
    let found = verdicts(&paper.with(MAIN, text), 0);
    assert!(found.iter().all(|one| one.ends_with("agrees")), "{found:?}");
}

crate::fixture::test_each! { a_table_is_traced_among_like_files;
    thirty_files: 30, 12;
    three_hundred_files: 300, 12;
    a_thousand_short_files: 1000, 4;
    a_thousand_long_files: 1000, 20;
}

#[test]
fn each_number_gets_its_verdict_and_nothing_is_written() {
    let paper = paper();
    let expected = [
        "3 84.3 agrees",
        "3 79.1 unknown",
        "7 84.3 agrees",
        "7 0.312 agrees",
        "8 79.1 agrees",
        "8 0.455 agrees",
        "9 71.0 agrees",
        "9 0.619 agrees",
    ];
    assert_eq!(verdicts(&paper, 0), expected);
    assert_eq!(crate::fixture::files_under(&paper.root), [RESULTS, MAIN]);
}

#[test]
fn without_history_its_place_in_a_table_shows_that_a_number_differs() {
    let paper = paper();
    paper.replace(RESULTS, "0.7912", "0.8051");
    assert_eq!(alarms(&paper), ["8 79.1 differs 80.5"]);
    paper
        .fails(&["audit", MAIN])
        .has_one_error_at("study.tex:8")
        .says(&["accuracy where model = rnn"]);
}

#[test]
fn history_shows_that_a_number_is_stale_in_prose_too() {
    let paper = paper().committed();
    paper.replace(RESULTS, "0.8431", "0.8512");
    let expected = ["3 84.3 stale 85.1", "7 84.3 stale 85.1"];
    assert_eq!(alarms(&paper), expected);
    paper.git(&["commit", "-am", "Run again"]);
    assert_eq!(alarms(&paper), expected);
}

#[cfg(unix)]
#[test]
fn no_program_of_the_project_runs_and_a_bad_file_is_named() {
    let paper = Paper::new("", BODY)
        .with(RESULTS, SCORES)
        .with("results/broken.json", "{\"a\": ")
        .with(
            "results/huge.csv",
            "n\n".to_owned() + &"1\n".repeat(13 << 20),
        )
        .with_program("run", "touch \"$0.ran\"; cat")
        .with_manifest("[steps.s]\ncommand = ['./run']\noutputs = ['run.ran']")
        .with(".gitattributes", "*.csv filter=own diff=own\n")
        .committed();
    for key in [
        "filter.own.clean",
        "filter.own.smudge",
        "diff.own.textconv",
        "core.fsmonitor",
    ] {
        paper.git(&["config", key, paper.path("run").to_str().unwrap()]);
    }
    paper.replace(RESULTS, "0.7912", "0.8051");
    paper.fails(&["audit"]).says(&[
        "79.1 is stale",
        "results/broken.json",
        "results/huge.csv",
        "passed over",
    ]);
    assert!(!paper.has("run.ran"));
}

#[test]
fn each_case_is_stale_though_a_copy_agrees() {
    cases::each(
        include_str!("../../cases/audit/is_stale_though_a_copy_agrees.txt"),
        |case| is_stale_though_a_copy_agrees(case.part("file"), case.part("old"), case.part("new")),
    );
}

#[test]
fn results_that_were_moved_to_an_archive_still_agree() {
    let paper = paper().committed();
    paper.write("results/final.csv", SCORES);
    paper.replace(RESULTS, "0.7912", "0.8051");
    paper.git(&["add", "--all"]);
    paper.git(&["commit", "-m", "Keep the paper's results, and try more"]);
    assert!(verdicts(&paper, 0).contains(&"8 79.1 agrees".to_owned()));
}

#[test]
fn a_trial_among_numbered_runs_does_not_hide_them() {
    let content = r#"{"accuracy": SCORE}"#;
    let paper = paper_of_runs(content).with("runs/cnn.json", content.replace("SCORE", "0.5"));
    let found = verdicts(&paper, 0);
    assert!(
        found.iter().all(|number| number.ends_with("agrees")),
        "{found:?}"
    );
}

#[test]
fn a_setting_is_found_in_the_file_that_its_row_names() {
    let body =
        r"\begin{tabular}{llr} Model & Setting & Value \\ SVM & Gamma & 1.57e{-4} \end{tabular}";
    let mut paper = Paper::ordinary("", body);
    for (name, value) in [("svm", "0.00015715"), ("forest", "0.2"), ("boost", "0.3")] {
        let content = format!(r#"{{"best": {{"gamma": {value}, "{name}_size": 7}}}}"#);
        paper = paper.with(&format!("tuning/{name}.json"), content);
    }
    let report = paper.succeeds(&["audit", MAIN, "--json"]).stdout;
    assert!(
        report.contains(r#""tuning/svm.json: best.gamma""#),
        "{report}"
    );
}

crate::fixture::test_each! { has_alarms_for_a_short_number;
    typed_before_the_change: SHORT, 1;
    typed_with_the_change: "To be written.", 0;
}
