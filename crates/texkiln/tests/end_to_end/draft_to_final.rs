//! One project through all its versions: further documents, targets, the last check and the referee's copy.

use crate::fixture::{MAIN, MANIFEST, Paper, image};
use texkiln_testing::{cases, pages};

const STUDY: &str = "study.tex";
const RESULTS: &str = "scheme,proof_size,prove_time,verify_time\nGroth16,131.877,41.73,2.914\n\
    Plonk,492.551,58.26,7.381\nStark,733.104,17.39,9.627\n";
const DRAFT: &str = r"\ifnum\blind=1 Anonymous\else By Northfield\fi

The proof size of Groth16 is 73.2\% smaller than that of Plonk (131.877 against 492.551).

\begin{table}[h]\caption{Cost of each scheme}
\begin{tabular}{lrrr} Scheme & Proof size & Prove time & Verify time \\ \hline
Groth16 & 131.877 & 41.73 & 2.914 \\
Plonk & 492.551 & 58.26 & 7.381 \\
Stark & 733.104 & 17.39 & 9.627
\end{tabular}
\end{table}";

fn document(head: &str, body: &str) -> String {
    format!(
        "\\documentclass{{article}}\\usepackage{{texkiln}}{head}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
    )
}

fn text_of(paper: &Paper, pdf: &str) -> String {
    pages::text(&paper.path(pdf))
}

fn draft() -> Paper {
    Paper::ordinary(r"\newcommand\blind{0}", DRAFT)
        .with("results.csv", RESULTS)
        .committed()
}

/// The steps of docs/draft-to-final.md.
#[test]
fn a_paper_goes_the_whole_way_with_no_number_typed_again() {
    let paper = draft();
    paper.git(&["tag", "draft"]);
    let before = paper.sources();
    let shown = paper
        .succeeds(&["audit", STUDY, "--link", "--dry-run"])
        .stdout;
    assert!(
        shown.contains(r"\val{groth16_proof_size} against"),
        "{shown}"
    );
    assert!(paper.sources() == before);
    paper
        .succeeds(&["audit", STUDY, "--link"])
        .says(&["12 numbers"]);
    assert!(
        paper
            .read(STUDY)
            .contains(r"\input{cost_each_scheme_table}")
    );

    paper.replace(STUDY, r"\blind{0}", r"\blind{\valof{params.blind}}");
    let manifest = paper
        .read("paper.toml")
        .replace("[paper]\n", "[paper]\nportable = true\n");
    let versions = "[params]\nblind = 0\n[submission]\nfinal = true\n[targets.review]\nparams = { blind = 1 }\n\
        submission = { main_pages = 1, anonymous = ['Northfield'] }\n";
    paper.write("paper.toml", manifest + versions);
    paper.succeeds(&["verify", "--target", "review"]);
    assert!(text_of(&paper, "build/study-review.pdf").starts_with("Anonymous"));
    paper.git(&["add", "."]);
    paper.git(&["commit", "-m", "Submit"]);
    paper.git(&["tag", "submitted"]);

    paper.replace("results.csv", "131.877", "125.108");
    for revision in ["submitted", "draft"] {
        paper.succeeds(&["diff", revision, "--target", "review"]);
        let marked = text_of(&paper, "build/study-review-diff.pdf");
        assert!(
            ["73.2", "74.6", "131.877", "125.108"]
                .iter()
                .all(|number| marked.contains(number)),
            "{marked}"
        );
    }

    paper.write(
        "talk/talk.tex",
        document(
            "",
            r"\val{groth16_proof_size} \input{cost_each_scheme_table}",
        ),
    );
    paper.replace(
        "paper.toml",
        "[paper]\n",
        "[paper]\ndocuments = ['talk/talk.tex']\n",
    );
    paper.succeeds(&["build"]);
    assert!(text_of(&paper, "build/talk.pdf").matches("125.108").count() == 2);
    assert!(
        paper
            .read("texkiln/cost_each_scheme_table.tex")
            .contains(r"Groth16 & 125.108 & 41.73 & 2.914 \\")
    );
    paper.succeeds(&["verify"]).says(&["2 PDFs"]);
    let clone = paper.copy_to("clone");
    clone.run("latexmk -norc -cd -pdf -interaction=nonstopmode talk/talk.tex");
    assert!(text_of(&clone, "talk/talk.pdf").matches("125.108").count() == 2);

    paper.succeeds(&["bundle"]).omits("warning");
    assert!(
        text_of(&paper, "build/study.pdf")
            .starts_with("By Northfield The proof size of Groth16 is 74.6%")
    );
}

#[test]
fn a_link_can_be_limited_and_takes_along_what_is_calculated_from_it() {
    for (flags, count) in [
        (&["--prose"][..], 3),
        (&["--only", "study.tex:9-10"], 6),
        (&["--only", "study.tex:11"], 3),
    ] {
        let arguments = [&["audit", STUDY, "--link"], flags].concat();
        draft()
            .succeeds(&arguments)
            .says(&[&format!("{count} numbers now")]);
    }
    let paper = draft();
    let editor = crate::editor::Editor::start(&paper);
    editor.open(STUDY);
    let place = serde_json::json!({ "line": 4, "character": 67 });
    let range = serde_json::json!({ "start": place, "end": place });
    let params = serde_json::json!({ "textDocument": { "uri": editor.uri(STUDY) }, "range": range, "context": { "diagnostics": [] } });
    let actions = editor.ask("textDocument/codeAction", params);
    let action = actions
        .as_array()
        .unwrap()
        .iter()
        .find(|action| action["command"] == "texkiln.link");
    editor.ask("workspace/executeCommand", action.unwrap().clone());
    let linked = paper.read(STUDY);
    assert!(
        linked.matches(r"\val{").count() == 2 && linked.contains("against 492.551"),
        "{linked}"
    );
}

#[test]
fn an_alarm_can_be_dismissed_and_a_folder_left_out() {
    let paper = Paper::new("", DRAFT).with("site/results.csv", RESULTS.replace("58.26", "51.26"));
    paper
        .fails(&["audit"])
        .says(&["58.26 differs", "% texkiln: typed"]);
    paper.replace(MAIN, r"7.381 \\", r"7.381 \\ % texkiln: typed");
    paper.succeeds(&["audit"]);
    paper
        .with_manifest("[audit]\nignore = ['site/**']")
        .succeeds(&["audit"])
        .says(&["0 data files"]);
}

#[cfg(unix)]
fn paper_with_targets() -> Paper {
    let manifest = "documents = ['talk.tex']\n[params]\nsize = 1\n[targets.large]\nparams = { size = 2 }\n\
        [steps.make]\ncommand = ['./make', '<< params.size >>']\noutputs = ['made.tex']";
    Paper::new("", r"Paper \input{made}")
        .with(
            "talk.tex",
            document("", r"Talk \input{made} \valof{params.size + 10}"),
        )
        .with_program("make", "echo size$1 > made.tex; echo >> ../runs")
        .with_manifest(manifest)
}

#[cfg(unix)]
#[test]
fn building_one_target_makes_no_other_slow_or_stale() {
    let paper = paper_with_targets();
    paper.build();
    let usual = paper.sources();
    paper.succeeds(&["build", "--target", "large"]);
    assert!(paper.sources() == usual);
    for arguments in [
        &["build", "--explain"][..],
        &["build", "--explain", "--target", "large"],
    ] {
        paper
            .succeeds(arguments)
            .omits("changed")
            .says(&["0 remade"]);
    }
    assert_eq!(paper.read("../runs").lines().count(), 2);
    let texts = ["study", "talk", "study-large", "talk-large"]
        .map(|name| text_of(&paper, &format!("build/{name}.pdf")));
    assert_eq!(
        texts,
        [
            "Paper size1",
            "Talk size1 11 1",
            "Paper size2",
            "Talk size2 12 1"
        ]
    );
    paper.succeeds(&["verify", "--target", "large"]);
    paper.succeeds(&["check"]);
    paper
        .fails(&["build", "--target", "lage"])
        .says(&["no target `lage`", "large"]);

    paper.replace("make", "size$1", "new$1");
    paper.succeeds(&["build", "--target", "large"]);
    assert_eq!(text_of(&paper, "build/study-large.pdf"), "Paper new2");
    assert_eq!(paper.built_text(), "Paper new1");
}

#[cfg(unix)]
#[test]
fn verify_checks_the_version_that_it_is_given() {
    let paper = paper_with_targets();
    paper.succeeds(&["build", "--set", "size=3"]);
    paper.succeeds(&["verify", "--set", "size=1"]);
    assert_eq!(paper.text(), "Paper size1");
}

#[cfg(unix)]
#[test]
fn a_fault_in_a_listed_document_is_told_and_stops_no_other() {
    let paper = paper_with_targets();
    paper.replace("talk.tex", "Talk", r"\oops");
    paper.fails(&["build"]).has_one_error_at("talk.tex:3");
    assert_eq!(paper.text(), "Paper size1");
    paper.succeeds(&["bundle"]);
    paper.remove("talk.tex");
    paper
        .fails(&["build"])
        .has_one_error_at(&format!("{MANIFEST}:5"));
}

#[test]
fn each_case_has_the_findings_of_the_last_check() {
    let prose = "Each basket holds its share of the fruit, and no two of them are filled alike. "
        .repeat(40);
    cases::each(include_str!("../cases/venues/last_check.txt"), |case| {
        let body = format!("{prose}\n\n{}\n\n{prose}", case.input.trim_end());
        let paper = Paper::new(case.file("head").unwrap_or_default().trim(), &body)
            .with("paper/plot.pdf", image("Several small words"))
            .with("paper/refs.bib", case.file("refs.bib").unwrap_or_default());
        let expected = Vec::from_iter(case.part("finds").lines().filter(|line| !line.is_empty()));
        let told = paper.succeeds(&["bundle", "--message-format=short"]).stderr;
        let paper = paper.with_manifest("[submission]\nfinal = true");
        let checked = crate::fixture::Outcome::of(
            &mut paper.command(&["verify", "--message-format=short"]),
            (!expected.is_empty()).into(),
        );
        assert_eq!(
            checked
                .stderr
                .lines()
                .filter(|line| line.starts_with("paper/"))
                .count(),
            expected.len(),
            "{}",
            checked.stderr
        );
        for finding in expected {
            let (place, words) = finding.split_once(' ').unwrap();
            let has_it = |line: &str| line.contains(place) && line.contains(words);
            assert!(
                told.lines().any(has_it) && checked.stderr.lines().any(has_it),
                "{finding}: {}",
                checked.stderr
            );
        }
    });
}

#[test]
fn each_case_shows_its_change_to_the_referee() {
    cases::each(
        include_str!("../cases/handing_in/any_two_states.txt"),
        |case| {
            let head = case.file("head").unwrap_or_default();
            let paper = Paper::ordinary(head.trim(), &case.input).committed();
            let [old, new] = [case.part("old").trim(), case.part("new").trim()];
            paper.replace(STUDY, old, new);
            paper.succeeds(&["diff", "HEAD", STUDY]);
            let marked = text_of(&paper, "build/study-diff.pdf");
            assert!(
                case.part("shows")
                    .lines()
                    .all(|words| marked.contains(words)),
                "{marked}"
            );
            assert_eq!(
                marked.contains("not marked"),
                case.part("shows").contains("not marked"),
                "{marked}"
            );
        },
    );
}

#[test]
fn two_commits_can_be_compared() {
    let paper = Paper::ordinary("", "First.").committed();
    paper.replace(STUDY, "First", "Second");
    paper.git(&["commit", "-am", "Revise"]);
    paper.replace(STUDY, "Second", "Third");
    paper.succeeds(&["diff", "HEAD~1..HEAD", STUDY]);
    let marked = text_of(&paper, "build/study-diff.pdf");
    assert_eq!(
        ["First", "Second", "Third"].map(|word| marked.contains(word)),
        [true, true, false]
    );
}

#[test]
fn a_flat_bundle_has_generated_text_and_values_in_place() {
    let body = r"Top \val{top}. \begin{table}[h]\resizebox{3cm}{!}{\input{scores}}\end{table}
\begin{figure}[h]\cachedfigure{bars}\end{figure}
\includegraphics{one/plot}\includegraphics{two/plot}";
    let paper = Paper::new(
        r"\usepackage{booktabs,pgfplots}\pgfplotsset{compat=1.17}",
        body,
    )
    .with_data("runs", "name,score\nrun #1,84.3\nb,79.1\n")
    .with_template("scores", "<< table(data=runs) >>")
    .with_template(
        "bars",
        "<< plot(data=runs, kind='barh', x='name', y='score') >>",
    )
    .with("paper/one/plot.pdf", image("One"))
    .with("paper/two/plot.pdf", image("Two"))
    .with_manifest("[values]\ntop = \"runs | max(column='score')\"");
    paper.succeeds(&["bundle", "--flat"]);
    let listed = paper
        .run("tar -xzvf build/study-flat.tar.gz -C build")
        .stdout;
    let text = paper.read("build/main.tex");
    assert!(
        text.contains("Top 84.3.") && text.contains("b & 79.1"),
        "{text}"
    );
    assert!(
        ["filecontents", r"\input", r"\val", "texkiln"]
            .iter()
            .all(|word| !text.contains(word)),
        "{text}"
    );
    assert_eq!(listed.lines().count(), 3, "{listed}");
}

#[test]
fn a_regression_table_is_traced_linked_and_made_in_one_line() {
    let stata = r#"="",="(1)",="(2)"
="school",="0.0612***",="0.0574***"
="",="(0.0071)",="(0.0083)"
="tenure",="0.0139*",="0.0218"
="",="(0.0064)",="(0.0147)"
="N",="1283",="976"
="Standard errors in parentheses"
="* p<0.05, ** p<0.01, *** p<0.001"
"#;
    let typed = r"\begin{tabular}{lcc} & (1) & (2) \\ \hline School & 0.0612*** & 0.0574*** \\ & (0.0071) & (0.0083) \\
Tenure & 0.0139* & 0.0218 \\ & (0.0064) & (0.0147) \\ N & 1283 & 976 \end{tabular}";
    let paper = Paper::new(r"\usepackage{booktabs}", typed)
        .with("wages.csv", stata)
        .committed();
    paper.succeeds(&["audit"]).says(&["10 agree"]);
    paper.replace("wages.csv", "0.0612", "0.0655");
    paper.fails(&["audit"]).says(&["0.0612 is stale"]);
    paper.replace(MAIN, "0.0612", "0.0655");
    paper
        .succeeds(&["audit", "--link"])
        .says(&["10 numbers now"]);
    let paper = paper.with_template(
        "whole",
        "<< regression_table(data=wages, labels={'school': 'Years'}) >>",
    );
    paper.replace(MAIN, r"\end{document}", "\n\n\\input{whole}\\end{document}");
    let text = paper.built_text();
    assert!(
        text.contains("Years 0.0655") && text.contains("1,283") && text.contains("p < 0.001"),
        "{text}"
    );
}
