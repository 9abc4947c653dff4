//! Reproducible PDFs, and `verify`, `diff` and `why`.

use crate::fixture::{MAIN, MANIFEST, Outcome, PGFPLOTS, Paper, image};
use crate::pages;
use std::time::{Duration, SystemTime};

fn study() -> Paper {
    let plot = r#"\begin{tikzpicture}\begin{axis}[title={Total << total >>}]
        << points(data="scaled", x="x", y="y") >>\end{axis}\end{tikzpicture}"#;
    let manifest = r#"[params]
factor = 2
[data.scaled]
command = ["perl", "scale.pl", "data/runs.csv"]
stdout = true
file = "data/scaled.csv"
[values]
total = "scaled | sum(column='y')"
count = "runs | length"
[[claims]]
says = "There are runs"
holds = "count > 0""#;
    let body = "On \\today\\ the old sum of \\val{count} runs\nwas \\val{total}.\n\n\
         \\cachedfigure{plot}\\includegraphics{logo}";
    Paper::new(&format!(r"{PGFPLOTS}\usepackage{{hyperref}}"), body)
        .with("scale.pl", r#"<>; print "x,y\n"; chomp, print "$_,", $_ * $ENV{TEXKILN_PARAM_FACTOR}, "\n" while <>"#)
        .with("paper/logo.pdf", image("Logo"))
        .with_template("plot", plot)
        .with_data("runs", "x\n10\n20\n")
        .with_manifest(manifest)
}

#[test]
fn one_commit_gives_the_same_bytes_anywhere_on_any_day() {
    let paper = study();
    paper.replace(MANIFEST, "date = 2026-03-01\n", "");
    let paper = paper.committed();
    let other = paper.copy_to("somewhere else/copy");
    let yesterday = SystemTime::now() - Duration::from_secs(86_400);
    for (file, _) in other.sources() {
        std::fs::File::open(other.path(&file))
            .unwrap()
            .set_modified(yesterday)
            .unwrap();
    }
    paper.succeeds(&["build", "--set", "factor=5"]);
    paper.build();
    let environment = [
        ("TZ", "Pacific/Kiritimati"),
        ("LC_ALL", "de_DE.UTF-8"),
        ("RAYON_NUM_THREADS", "1"),
    ];
    Outcome::of(other.command(&["build"]).envs(environment), 0);
    assert!(paper.pdf() == other.pdf());
    assert!(paper.text().starts_with("On July 4, 2025"));
    let content = paper.read("build/study.pdf");
    assert!(
        ![
            "PTEX.FileName",
            "CreationDate",
            paper.root.to_str().unwrap()
        ]
        .iter()
        .any(|trace| content.contains(trace))
    );
}

#[test]
fn today_is_the_environments_date_or_the_manifests_or_the_last_saves() {
    let paper = Paper::new("", r"\today");
    assert_eq!(paper.built_text(), "March 1, 2026");
    Outcome::of(
        paper
            .command(&["build"])
            .env("SOURCE_DATE_EPOCH", "1000000000"),
        0,
    );
    assert_eq!(paper.text(), "September 9, 2001");
    Outcome::of(
        paper.command(&["build"]).env("SOURCE_DATE_EPOCH", "soon"),
        1,
    )
    .says(&["SOURCE_DATE_EPOCH"]);
    paper.replace(MANIFEST, "date = 2026-03-01\n", "");
    let saved = SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000);
    std::fs::File::open(paper.path(MAIN))
        .unwrap()
        .set_modified(saved)
        .unwrap();
    assert_eq!(paper.built_text(), "November 14, 2023");
}

#[test]
fn verify_passes_a_true_build_and_names_what_differs_in_another() {
    let paper = study();
    paper
        .succeeds(&["verify"])
        .says(&["1 claim checked", "identical"]);
    for file in [
        "data/scaled.csv",
        "build/generated/plot.tex",
        "build/study.pdf",
    ] {
        let good = paper.bytes(file);
        paper.write(file, [&good[..], b"1,1\n"].concat());
        paper.fails(&["verify"]).says(&[file]);
        paper.write(file, good);
    }
    paper.replace(MANIFEST, "count > 0", "count > 9");
    paper
        .fails(&["verify"])
        .says(&["--> paper/paper.toml", "There are runs"]);
}

#[test]
fn verify_catches_a_command_that_reads_an_undeclared_file() {
    let manifest = "[data.x]\ncommand = ['perl', '-e', 'open F, q(hidden); print <F>']\nstdout \
         = true\nfile = 'x.csv'";
    let paper = Paper::new("", "x")
        .with("hidden", "x\n1\n")
        .with_manifest(manifest);
    paper.build();
    paper.write("hidden", "x\n2\n");
    paper.fails(&["verify"]).has_one_error_at("x.csv:2");
}

#[test]
fn diff_lists_and_marks_what_changed_and_leaves_the_tree_alone() {
    let paper = study();
    paper.build();
    let paper = paper.committed();
    paper
        .succeeds(&["diff", "HEAD"])
        .says(&["no value, claim, data file or figure changed"]);
    paper.replace("data/runs.csv", "20", "25");
    paper.replace(MAIN, "old sum", "new sum");
    paper.replace(MANIFEST, "count > 0", "count > 1");
    paper.write("paper/logo.pdf", image("Badge"));
    paper.build();
    let before = paper.sources();
    insta::assert_snapshot!(paper.succeeds(&["diff", "HEAD"]).stdout);
    assert!(
        paper.sources() == before,
        "the working tree or git's files changed"
    );
    let pdf = paper.path("build/study-diff.pdf");
    let text = pages::text(&pdf);
    assert!(
        ["old", "new", "Total 60", "Total 70", "Logo", "Badge"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    let first = &pages::draw(&pdf)[0];
    assert!(
        !first
            .find(|[red, _, blue]| red > 200 && blue < 90)
            .is_empty(),
        "nothing is marked as deleted"
    );
    assert!(
        !first
            .find(|[red, _, blue]| blue > 200 && red < 90)
            .is_empty(),
        "nothing is marked as added"
    );
    paper
        .fails(&["diff", "no-such-tag"])
        .says(&["not a git revision"]);
}

#[test]
fn diff_shows_old_and_new_in_a_title_block_and_a_generated_table() {
    let paper = Paper::new(
        r"\usepackage{booktabs}",
        "\\twocolumn[\\input{title}]\n\\input{t}",
    )
    .with("paper/title.tex", "An [early] abstract")
    .with_template("t", "<< table(data=runs) >>")
    .with_data("runs", "x,y\n1,111\n2,222\n")
    .committed();
    paper.replace("paper/title.tex", "abstract", "summary");
    paper.replace("data/runs.csv", "222", "333");
    paper.succeeds(&["diff", "HEAD"]);
    let text = pages::text(&paper.path("build/study-diff.pdf"));
    assert!(
        ["abstract", "summary", "222", "333"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
}

#[test]
fn why_traces_a_value_a_figure_and_a_data_file() {
    let paper = study();
    let reports =
        ["total", "plot", "data/runs.csv"].map(|name| paper.succeeds(&["why", name]).stdout);
    insta::assert_snapshot!(reports.join("--------\n"));
    paper.fails(&["why", "totl"]).says(&["`total`"]);
}

#[test]
fn provenance_holds_content_hashes_and_tool_versions() {
    let paper = study();
    paper.build();
    let provenance: serde_json::Value =
        serde_json::from_slice(&paper.bytes("build/provenance.json")).unwrap();
    let hash = |file: &str| serde_json::Value::from(blake3::hash(&paper.bytes(file)).to_string());
    for file in ["build/study.pdf", MAIN, "paper/logo.pdf"] {
        assert_eq!(provenance["files"][file], hash(file));
    }
    let scaled = provenance["items"]
        .as_array()
        .unwrap()
        .iter()
        .find(|item| item["name"] == "scaled")
        .unwrap();
    assert_eq!(
        (&scaled["hash"], &scaled["inputs"]["scale.pl"]),
        (&hash("data/scaled.csv"), &hash("scale.pl"))
    );
    for (tool, word) in [
        ("pdflatex", "pdfTeX"),
        ("latexmk", "ersion"),
        ("texkiln", "."),
    ] {
        assert!(
            provenance["tools"][tool].as_str().unwrap().contains(word),
            "{tool}"
        );
    }
}
