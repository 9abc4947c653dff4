//! `audit`, on papers whose numbers are typed by hand.

mod without_tex;

use crate::browser::Browser;
use crate::fixture::{Outcome, Paper, eventually};
use crate::watcher::Watcher;
use serde_json::Value;
use texkiln_testing::cases;

const MAIN: &str = "study.tex";
const RESULTS: &str = "results/scores.csv";
const SCORES: &str =
    "model,accuracy,loss\ncnn,0.8431,0.3121\nrnn,0.7912,0.4553\nmlp,0.7104,0.6187\n";
const BODY: &str = r"The CNN has an accuracy of 84.3\%, in a room with 79.1 chairs.\vspace{84.3pt}

\begin{tabular}{lrr}
Model & Accuracy & Loss \\
CNN & \textbf{84.3} & 0.312 \\
RNN & 79.1 & 0.455 \\
MLP & 71.0 & 0.619 \\
\end{tabular}";

fn paper() -> Paper {
    Paper::ordinary(r"\pagestyle{empty}", BODY).with(RESULTS, SCORES)
}

/// Each number as `line typed verdict`, and what its source gives if that is something else.
#[track_caller]
fn verdicts(paper: &Paper, exit_code: i32) -> Vec<String> {
    let report = Outcome::of(&mut paper.command(&["audit", MAIN, "--json"]), exit_code).stdout;
    let brief = |number: &Value| {
        let text = |key: &str| number[key].as_str().unwrap_or_default();
        assert_eq!(text("source").is_empty(), text("verdict") == "unknown");
        let now = Some(text("now")).filter(|now| *now != text("typed"));
        let brief = format!(
            "{} {} {} {}",
            number["line"],
            text("typed"),
            text("verdict"),
            now.unwrap_or_default()
        );
        brief.trim_end().to_owned()
    };
    serde_json::from_str::<Vec<Value>>(&report)
        .unwrap()
        .iter()
        .map(brief)
        .collect()
}

fn alarms(paper: &Paper) -> Vec<String> {
    let mut all = verdicts(paper, 1);
    all.retain(|number| number.contains("stale") || number.contains("differs"));
    all
}

const RUNS: [(&str, [f64; 3]); 3] = [
    ("cnn", [0.8412, 0.8534, 0.8497]),
    ("rnn", [0.7713, 0.7921, 0.7866]),
    ("mlp", [0.7011, 0.7254, 0.6987]),
];
const MEANS: &str = r"\begin{tabular}{lr} Model & Accuracy \\
CNN & $84.81 \pm 0.63$ \\
RNN & $78.33 \pm 1.08$ \\
MLP & $70.84 \pm 1.48$ \end{tabular}";

/// `files` gives each file and its content. The means of the runs are traced, and linked.
fn traces_and_links(files: fn() -> Vec<(String, String)>) {
    let paper = Paper::ordinary(r"\pagestyle{empty}", MEANS);
    files()
        .iter()
        .for_each(|(file, text)| paper.write(file, text));
    let found = verdicts(&paper, 0);
    assert!(
        found.iter().all(|number| number.ends_with("agrees")),
        "{found:?}"
    );
    paper
        .succeeds(&["audit", MAIN, "--link"])
        .says(&["6 numbers now computed"]);
    files()
        .iter()
        .for_each(|(file, text)| paper.write(file, text.replace("0.7713", "0.8013")));
    assert!(
        paper.built_text().contains("RNN 79.33 ± 0.74"),
        "{}",
        paper.text()
    );
}

fn each_run(line: impl Fn(&str, usize, f64) -> (String, String)) -> Vec<(String, String)> {
    let runs = RUNS.iter().flat_map(|(model, all)| {
        all.iter()
            .enumerate()
            .map(move |(seed, acc)| (*model, seed, *acc))
    });
    runs.map(|(model, seed, acc)| line(model, seed, acc))
        .collect()
}

fn nested(of_model: fn([f64; 3]) -> Value) -> Vec<(String, String)> {
    let models = Value::from_iter(RUNS.map(|(model, all)| (model, of_model(all))));
    vec![(
        "all.json".into(),
        serde_json::json!({ "results": models }).to_string(),
    )]
}

crate::fixture::test_each! { traces_and_links;
    one_table_of_runs: || {
        let rows = each_run(|model, seed, acc| (String::new(), format!("{model},{seed},{acc}\n")));
        vec![("runs.csv".into(), rows.iter().fold("model,seed,acc\n".into(), |text: String, (_, row)| text + row))]
    };
    a_folder_of_runs: || each_run(|model, seed, acc| (format!("runs/{model}/seed{seed}/m.json"), format!(r#"{{"acc": {acc}}}"#)));
    maps_with_lists_of_numbers: || nested(|all| serde_json::json!({ "acc": all }));
    maps_with_a_map_for_each_seed: || nested(|all| Value::from_iter([0, 1, 2].map(|seed| (format!("s{seed}"), serde_json::json!({ "acc": all[seed] })))));
    maps_with_lists_of_records: || nested(|all| all.map(|acc| serde_json::json!({ "acc": acc })).into());
}

#[test]
fn after_linking_a_change_of_the_data_reaches_the_pdf_and_nothing_is_lost() {
    let paper = paper();
    let typed = paper.read(MAIN);
    paper.build_file();
    let pages = paper.pages();
    paper
        .succeeds(&["audit", MAIN, "--link"])
        .says(&["7 numbers now computed"]);
    paper.build();
    crate::pages::assert_alike(&paper.pages(), &pages);
    let kept = crate::fixture::files_under(&paper.path("build/kept"));
    assert!(
        kept.iter()
            .any(|file| paper.read(&format!("build/kept/{file}")) == typed)
    );

    paper.replace(RESULTS, "0.8431", "0.8512");
    paper.build_file();
    assert!(
        paper
            .text()
            .starts_with("The CNN has an accuracy of 85.1%, in a room with 79.1 chairs.")
    );
    assert!(paper.text().contains("CNN 85.1 0.312"));
}

#[test]
fn a_file_with_a_copy_is_linked_once_the_author_has_named_the_copy() {
    let paper = Paper::ordinary("", BODY)
        .with(RESULTS, SCORES)
        .with("demo/old.csv", SCORES);
    paper.succeeds(&["audit", MAIN, "--link"]).says(&[
        "demo/old.csv",
        "both have it",
        "no number can be linked",
    ]);
    paper.succeeds(&["new", "."]);
    let manifest = paper.read("paper.toml") + "[audit]\nignore = [\"demo\"]\n";
    paper.write("paper.toml", manifest);
    paper
        .succeeds(&["audit", MAIN, "--link"])
        .says(&["7 numbers now computed"]);
    assert!(paper.read("paper.toml").contains(RESULTS));
}

#[test]
fn each_sheet_of_a_workbook_is_traced_and_linked() {
    let sheet = |name: &str, rows: &str| {
        let cell = |text: &str| match text.parse::<f64>() {
            Ok(_) => format!("<table:table-cell office:value-type='float' office:value='{text}'/>"),
            Err(_) => format!(
                "<table:table-cell office:value-type='string'><text:p>{text}</text:p></table:table-cell>"
            ),
        };
        let row = |line: &str| String::from_iter(line.split(',').map(cell));
        let rows = rows
            .split(' ')
            .map(|line| format!("<table:table-row>{}</table:table-row>", row(line)));
        format!(
            "<table:table table:name='{name}'>{}</table:table>",
            String::from_iter(rows)
        )
    };
    let body = "The CNN has an accuracy of 0.8431. The rain in Oslo is 763.25.";
    let paper = Paper::ordinary("", body)
        .with("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        .with("META-INF/manifest.xml", "<manifest:manifest/>");
    let save = |accuracy: &str, rain: &str| {
        let scores = sheet(
            "Scores",
            &format!("model,accuracy cnn,{accuracy} rnn,0.7912"),
        );
        let weather = sheet("Weather", &format!("city,rain Oslo,{rain} Rome,586.5"));
        let content = format!("<office:spreadsheet>{scores}{weather}</office:spreadsheet>");
        paper.write("content.xml", content);
        paper.run("python3 -m zipfile -c all.ods mimetype META-INF content.xml");
    };
    save("0.84312", "763.25");
    paper
        .succeeds(&["audit", MAIN, "--link", "--json"])
        .says(&["all.ods, sheet Weather"]);
    save("0.91234", "801.75");
    let text = paper.built_text();
    assert!(text.contains("0.9123") && text.contains("801.75"), "{text}");
}

#[test]
fn a_supplement_in_another_folder_is_built_in_the_private_copy() {
    let supplement = r"\documentclass{article}\begin{document}\section{A}\label{a}\end{document}";
    for name in ["more/extra", "more/deep/extra", "../beside/extra"] {
        let head = format!(r"\usepackage{{xr}}\externaldocument{{{name}}}");
        let paper = Paper::ordinary(&head, &format!(r"See \ref{{a}}. {BODY}"))
            .with(RESULTS, SCORES)
            .with(&format!("{name}.tex"), supplement);
        paper
            .succeeds(&["audit", MAIN, "--link"])
            .says(&["7 numbers now computed"]);
        paper.succeeds(&["build"]);
        assert!(paper.text().starts_with("See 1."), "{}", paper.text());
    }
}

#[test]
fn a_paper_that_cannot_take_the_package_is_left_as_it_is() {
    let paper =
        Paper::ordinary(r"\AtBeginDocument{\newcommand\val{own}}", BODY).with(RESULTS, SCORES);
    let before = paper.sources();
    paper
        .fails(&["audit", MAIN, "--link"])
        .says(&["new errors"]);
    assert!(paper.sources() == before);
}

#[test]
fn live_view_marks_typed_numbers_by_their_verdicts() {
    let paper = paper();
    paper.replace(RESULTS, "0.7912", "0.8051");
    let watcher = Watcher::start(&paper, &["watch", MAIN, "--serve", "--port", "0"]);
    eventually("a PDF", || watcher.said().contains("build/study.pdf"));
    let browser = Browser::open(
        watcher
            .said()
            .lines()
            .find(|line| line.starts_with("http"))
            .unwrap(),
    );
    browser.shows("#pages", "chairs");
    browser.press("n");
    browser.awaits("$('.known.differs')?.title.includes('80.5')");
    assert_eq!(
        browser.value("document.querySelectorAll('.known.agrees').length"),
        6
    );
}

/// `row` gives the line for one answer of a kind, in a file that holds no number.
fn counts_rows_of_text(file: &str, head: &str, row: fn(&str) -> String) {
    let body = r"\begin{tabular}{lr} Kind & Count \\
Anger & 31 \\
Joy & 15 \\
Fear & 9 \end{tabular}";
    let kinds = [("anger", 31), ("joy", 15), ("fear", 9)];
    let rows = kinds.map(|(kind, count)| row(kind).repeat(count));
    let paper = Paper::ordinary(r"\pagestyle{empty}", body);
    paper.write(file, format!("{head}{}", rows.concat()));
    let expected = ["4 31 agrees", "5 15 agrees", "6 9 agrees"];
    assert_eq!(verdicts(&paper, 0), expected);
    paper.succeeds(&["audit", MAIN, "--link"]);
    assert_eq!(paper.read(MAIN).matches(r"\val{").count(), 3);
}

crate::fixture::test_each! { counts_rows_of_text;
    text_in_csv: "answers.csv", "kind,text\n", |kind| format!("{kind},words\n");
    text_in_one_column: "answers.tsv", "kind\n", |kind| format!("{kind}\n");
    text_in_json_lines: "answers.jsonl", "", |kind| format!("{{\"kind\": \"{kind}\"}}\n");
    text_in_yaml: "answers.yaml", "", |kind| format!("- kind: {kind}\n");
}

/// The runs and their summary hold the same results, until one of them changes.
fn is_stale_though_a_copy_agrees(file: &str, old: &str, new: &str) {
    let runs = each_run(|model, seed, acc| (String::new(), format!("{model},{seed},{acc}\n")));
    let runs = String::from_iter(runs.into_iter().map(|(_, line)| line));
    let summary = "model,accuracy,std\ncnn,0.8481,0.0063\nrnn,0.7833,0.0108\nmlp,0.7084,0.0148\n";
    let paper = Paper::ordinary(r"\pagestyle{empty}", MEANS)
        .with("runs.csv", format!("model,seed,accuracy\n{runs}"))
        .with("summary.csv", summary)
        .committed();
    assert_eq!(verdicts(&paper, 0).len(), 6);
    paper.replace(file, old, new);
    assert_eq!(alarms(&paper)[0], "5 78.33 stale 79.33");
    paper.git(&["commit", "-am", "Run again"]);
    assert_eq!(alarms(&paper)[0], "5 78.33 stale 79.33");
}

const SHORT: &str = r"The CNN has an accuracy of 84\%.";

/// `first` is what the paper said before the data changed.
fn has_alarms_for_a_short_number(first: &str, exit_code: i32) {
    let paper = Paper::ordinary("", first).with(RESULTS, SCORES).committed();
    paper.replace(MAIN, first, SHORT);
    paper.replace(RESULTS, "0.8431", "0.8712");
    paper.git(&["commit", "-am", "Run again"]);
    assert_eq!(verdicts(&paper, exit_code).len(), 1);
}

/// Runs of two models, each in a file that `content` makes from its accuracy.
fn paper_of_runs(content: &str) -> Paper {
    let body = r"\begin{tabular}{lr} Model & Accuracy \\
        CNN & $0.848 \pm 0.006$ \\ RNN & $0.783 \pm 0.011$ \end{tabular}";
    let mut paper = Paper::ordinary(r"\pagestyle{empty}", body);
    let runs = [
        ("cnn", [0.841, 0.853, 0.849]),
        ("rnn", [0.771, 0.792, 0.786]),
    ];
    for (model, scores) in runs {
        for (score, seed) in scores.into_iter().zip(1..) {
            let file = format!("runs/{model}_seed{seed}.json");
            paper = paper.with(&file, content.replace("SCORE", &score.to_string()));
        }
    }
    paper
}

fn runs_are_traced_and_linked(content: &str) {
    let paper = paper_of_runs(content);
    let found = verdicts(&paper, 0);
    assert!(
        found.iter().all(|number| number.ends_with("agrees")),
        "{found:?}"
    );
    paper.succeeds(&["audit", MAIN, "--link"]);
    paper.replace("runs/cnn_seed1.json", "0.841", "0.901");
    paper.succeeds(&["build"]);
    assert!(paper.text().contains("0.868"), "{}", paper.text());
}

#[test]
fn each_case_runs_are_traced_and_linked() {
    cases::each(
        include_str!("../cases/audit/runs_are_traced_and_linked.txt"),
        |case| runs_are_traced_and_linked(case.part("content")),
    );
}

#[test]
fn a_mean_over_longer_lists_is_not_linked_to_their_first_records() {
    let paper =
        paper_of_runs(r#"{"task": "a", "folds": [{"accuracy": SCORE}, {"accuracy": SCORE}]}"#);
    let report = paper.succeeds(&["audit", MAIN, "--json", "--link"]).stdout;
    assert!(report.contains("the mean of folds.accuracy"), "{report}");
    assert!(paper.read(MAIN).contains("0.848"), "{}", paper.read(MAIN));
}

#[test]
fn a_greatest_value_is_linked_only_if_the_paper_calls_it_so() {
    let runs = "model,seed,accuracy\ncnn,1,0.84132\ncnn,2,0.85347\ncnn,3,0.84911\n\
        rnn,2,0.77165\nrnn,4,0.79283\nrnn,5,0.78604\nmlp,6,0.70138\nmlp,3,0.71459\nmlp,7,0.69972\n";
    let is_linked = |heading: &str| {
        let rows = r"CNN & 0.85347 \\ RNN & 0.79283 \\ MLP & 0.71459";
        let body = format!(r"\begin{{tabular}}{{lr}} Model & {heading} \\ {rows} \end{{tabular}}");
        let paper = Paper::ordinary("", &body).with(RESULTS, runs);
        let report = paper.succeeds(&["audit", MAIN, "--json", "--link"]).stdout;
        assert!(report.contains("the greatest of accuracy"), "{report}");
        paper.read(MAIN).contains(r"\val")
    };
    assert!(is_linked("Best accuracy"));
    assert!(!is_linked("Accuracy"));
}

#[test]
fn a_link_picks_its_row_by_a_name_and_not_by_a_count_that_comes_first_in_the_paper() {
    let body = r"\begin{tabular}{rr} Solved & Time \\ 17 & 41.73 \\ 23 & 58.26 \\ 38 & 97.14 \end{tabular}";
    let named = "solved,time,method\n17,41.73,a\n23,58.26,b\n38,97.14,c\n";
    let paper = Paper::ordinary(r"\pagestyle{empty}", body).with(RESULTS, named);
    paper.succeeds(&["audit", MAIN, "--link"]);
    paper.replace(RESULTS, "17,41.73", "23,44.44");
    assert!(paper.built_text().contains("23 44.44 23 58.26"));
    let manifest = paper.read("paper.toml");
    assert!(!manifest.contains("allow_undefined"), "{manifest}");

    let unnamed = "solved,time\n17,41.73\n23,58.26\n38,97.14\n";
    let paper = Paper::ordinary(r"\pagestyle{empty}", body).with(RESULTS, unnamed);
    paper
        .succeeds(&["audit", MAIN, "--link"])
        .says(&["no name or setting picks its rows", "nothing is changed"]);
}

#[test]
fn a_number_stays_typed_unless_its_words_say_all() {
    let bodies = [
        r"The loss stays low for all (0.3121 at best).",
        r"The mean size was 0.4553.",
        r"The accuracy of the CNN is 0.8431 against 0.8431.",
        r"Kim et al.\ give the RNN an accuracy of 0.7912.",
        r"The accuracy of the MLP falls to 0.7 from then on, in the range 0.7104--0.8431.",
        r"We saw (1) dogs, (2) cats and (3) patients.",
    ];
    let data =
        "model,accuracy,loss_mean\ncnn,0.8431,0.3121\nrnn,0.7912,0.4553\nmlp,0.7104,0.6187\n";
    let paper = Paper::ordinary("", &bodies.join("\n\n")).with(RESULTS, data);
    let before = paper.read(MAIN);
    paper.succeeds(&["audit", MAIN, "--link"]);
    assert_eq!(paper.read(MAIN), before);
}

#[test]
fn a_count_of_rows_is_linked_only_to_a_file_that_is_called_after_them() {
    let rows = String::from_iter((0..137).map(|row| format!("q{row},some words\n")));
    for (file, is_linked) in [("all_items.csv", true), ("items_progress.csv", false)] {
        let paper = Paper::ordinary("", "The test has 137 items.");
        paper.write(file, format!("name,text\n{rows}"));
        paper.succeeds(&["audit", MAIN, "--link"]);
        assert_eq!(paper.read(MAIN).contains(r"\val{"), is_linked, "{file}");
    }
}

#[test]
fn the_last_of_some_rows_is_linked_only_if_they_are_counted_up() {
    let body = r"\begin{tabular}{lr} Bond & Final weight \\ ionic & 0.4317 \\ metallic & 0.7219 \\
        covalent & 0.2653 \end{tabular}";
    let weights = [
        ("ionic", "4317"),
        ("metallic", "7219"),
        ("covalent", "2653"),
    ];
    for (items, is_linked) in [(["1", "2", "3", "4"], true), (["w", "x", "y", "z"], false)] {
        let [a, b, c, d] = items;
        let rows = weights.map(|(bond, last)| {
            format!("{bond},{a},0.9{last}\n{bond},{b},0.1{last}\n{bond},{c},0.5{last}\n{bond},{d},0.{last}\n")
        });
        let paper =
            Paper::ordinary("", body).with(RESULTS, format!("bond,step,weight\n{}", rows.concat()));
        let said = paper.succeeds(&["audit", MAIN, "--link", "--dry-run"]);
        assert_eq!(said.stdout.contains("| last"), is_linked, "{}", said.stdout);
    }
}

#[test]
fn each_case_links_just_these_numbers() {
    cases::each(include_str!("../cases/audit/links.txt"), |case| {
        let paper = Paper::ordinary("", &case.input);
        for (name, text) in case.parts().filter(|(name, _)| name.contains('.')) {
            paper.write(name, text);
        }
        let before = paper.read(MAIN);
        paper.succeeds(&["audit", MAIN, "--link"]);
        let after = paper.read(MAIN);
        let words = |text: &str| {
            let body = text
                .split_once(r"\begin{document}")
                .unwrap()
                .1
                .replace(r"\\", " ");
            Vec::from_iter(
                body.replace(r"\end", " ")
                    .split_whitespace()
                    .map(str::to_owned),
            )
        };
        let pairs = words(&before).into_iter().zip(words(&after));
        let linked = pairs.filter(|(old, new)| old != new);
        let linked = Vec::from_iter(linked.map(|(old, _)| old.trim_end_matches('.').to_owned()));
        assert_eq!(linked.join(" "), case.part("links").trim(), "{after}");
    });
}

#[test]
fn a_median_is_not_linked_to_the_row_that_has_it_today() {
    let body = r"\begin{tabular}{lr} Profile & Middle \\ quick & 391.051 \\ strict & 734.127 \\
        smoke & 212.933 \end{tabular}";
    let data = "scenario,profile,duration\na,quick,120.517\nb,quick,391.051\nc,quick,988.204\n\
        a,strict,734.127\nb,strict,101.119\nc,strict,911.348\n\
        a,smoke,155.872\nb,smoke,677.436\nc,smoke,212.933\n";
    let paper = Paper::ordinary(r"\pagestyle{empty}", body).with(RESULTS, data);
    paper.succeeds(&["audit", MAIN, "--link"]);
    assert!(!paper.has("paper.toml") || !paper.read("paper.toml").contains("scenario"));
}
