//! From the files that experiments leave to tables, statistics and plots, and on to co-authors.

use crate::fixture::{MAIN, PGFPLOTS, Paper};
use crate::pages;
use crate::watcher::Watcher;

const RUNS: &str = "[data.runs]\nfiles = 'runs/{model}/seed{seed}/metrics.json'";

fn with_runs(paper: Paper) -> Paper {
    for (model, seed, acc) in [
        ("a_b", 10, 3.0),
        ("a_b", 2, 1.0),
        ("c", 1, 10.0),
        ("c", 2, 14.0),
    ] {
        paper.write(
            &format!("runs/{model}/seed{seed}/metrics.json"),
            format!(r#"{{"task": "50%", "test": {{"acc": {acc}}}}}"#),
        );
    }
    paper.with_manifest(RUNS)
}

#[test]
fn a_folder_of_runs_is_one_table_and_a_new_run_is_noticed() {
    let paper = with_runs(Paper::new("", r"\input{t}")).with_template(
        "t",
        "<% for r in runs %><< r.seed >>:<< r['test.acc'] >> <% endfor %>",
    );
    paper
        .succeeds(&["inspect", "runs"])
        .says(&["test.acc", "model"]);
    let watcher = Watcher::start(&paper, &["watch"]);
    watcher.shows("2:1 10:3 1:10 2:14");
    paper.write("runs/d/seed7/metrics.json", r#"{"test": {"acc": 5}}"#);
    watcher.shows("7:5");
    drop(watcher);
    paper.write("runs/d/seed8/metrics.json", "{\n\"test\": ");
    paper
        .fails(&["data"])
        .says(&["runs/d/seed8/metrics.json:2"]);
    Paper::new("", "x")
        .with_manifest(RUNS)
        .fails(&["data"])
        .has_one_error_at("paper/paper.toml:6")
        .says(&["runs/{model}"]);
}

#[test]
fn spreadsheets_and_gzip_are_read() {
    let sheet = |name: &str, value: u8| {
        let cell = |kind: &str, text: &str| {
            format!("<table:table-row><table:table-cell office:value-type='{kind}' \
                 office:value='{value}'><text:p>{text}</text:p></table:table-cell></table:table-row>\
                 ").replace("'string' office:value", "'string' x")
        };
        format!(
            "<table:table table:name='{name}'>{}{}</table:table>",
            cell("string", "n"),
            cell("float", "")
        )
    };
    let paper = Paper::new("", "x")
        .with("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        .with("META-INF/manifest.xml", "<manifest:manifest/>")
        .with("content.xml", format!("<office:spreadsheet>{}{}</office:spreadsheet>", sheet("First", 1), sheet("Monthly", 2)))
        .with("_rels/.rels", "<Relationships><Relationship Id='r' \
             Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument' \
             Target='xl/workbook.xml'/></Relationships>")
        .with("xl/workbook.xml", "<workbook><sheets><sheet name='Only' sheetId='1' \
             r:id='s'/></sheets></workbook>")
        .with("xl/_rels/workbook.xml.rels", "<Relationships><Relationship Id='s' \
             Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet' \
             Target='worksheets/sheet1.xml'/></Relationships>")
        .with("xl/worksheets/sheet1.xml", "<worksheet><sheetData><row r='1'><c r='A1' \
             t='inlineStr'><is><t>n</t></is></c></row><row r='2'><c \
             r='A2'><v>3</v></c></row></sheetData></worksheet>")
        .with("c.jsonl", "{\"n\": 4}\n");
    for line in [
        "python3 -m zipfile -c a.ods mimetype META-INF content.xml",
        "python3 -m zipfile -c b.xlsx _rels xl",
        "gzip c.jsonl",
    ] {
        paper.run(line);
    }
    let paper = paper.with_manifest(
        "[data.a]\nfile = 'a.ods'\nsheet = 'Monthly'\n[data.b]\nfile = 'b.xlsx'\n[data.c]\nfile \
         = 'c.jsonl.gz'",
    );
    let paper = paper.with_template("t", "<< a[0].n >> << b[0].n >> << c[0].n >>");
    assert_eq!(paper.rendered("t"), "2 3 4");
    paper.replace("paper/paper.toml", "Monthly", "Montly");
    paper.fails(&["data"]).says(&["`Monthly`"]);
}

#[test]
fn a_pivot_table_has_means_spreads_the_best_and_gaps() {
    let call = r#"<< pivot_table(data=runs, rows="model", columns="task", value="test.acc", digits=1, best="max") >>"#;
    let paper =
        with_runs(Paper::new(r"\usepackage{booktabs}", r"\input{t}")).with_template("t", call);
    paper.build().omits("warning");
    paper.succeeds(&["why", "t"]).says(&[
        "cell test.acc at model=c, task=50%\n  from runs/c/seed1/metrics.json\n  from \
         runs/c/seed2/metrics.json\n",
    ]);
    paper.write(
        "runs/c/seed3/metrics.json",
        r#"{"task": "other", "test": {"acc": -7}}"#,
    );
    paper.build().says(&[
        "unequal numbers of runs",
        "task=other",
        "templates/t.tex.tera",
    ]);
    assert_eq!(
        paper.text(),
        "model 50% other a_b 2.0 ± 1.4 – c 12.0 ± 2.8 −7.0"
    );
    insta::assert_snapshot!(paper.rendered("t"));
}

#[test]
fn every_kind_of_plot_builds_with_pgfplots_alone_and_keeps_labels_as_text() {
    let rows: String = (0..24)
        .map(|row| {
            format!(
                "{},{},{}\n",
                ["a&b", "$c]"][row % 2],
                row / 8 + 1,
                row * row % 17 + 1
            )
        })
        .collect();
    let calls = ["line", "scatter", "bar", "histogram", "box"]
        .map(|kind| format!("<< plot(data=d, kind='{kind}', x='x_1', y='y', group='g') >>\n\n"));
    let paper = Paper::new(r"\usepackage{pgfplots}\parindent0pt", r"\input{t}")
        .with_data("d", format!("g,x_1,y\n{rows}"))
        .with_template("t", &calls.concat());
    paper
        .build()
        .says(&["5 figures, 5 redrawn"])
        .omits("warning");
    assert_eq!(
        ["a&b", "$c]", "x_1"].map(|label| paper.text().matches(label).count()),
        [5; 3]
    );
    insta::assert_snapshot!(paper.rendered("t").split("\n\n").next().unwrap());
    paper
        .succeeds(&["why", "t"])
        .says(&["series y at g=a&b\n  from data/d.csv"]);
}

#[test]
fn large_data_log_axes_and_dates_are_plotted() {
    let rows: String = (0..30_000)
        .map(|row| format!("{row},{},{}-01-15\n", row % 97, 2001 + row % 20))
        .collect();
    let calls = "<< plot(data=d, kind='scatter', x='x', y='y', ylog=true) >>\n\n<< plot(data=d, \
         x='x', y='y') >>\n\n<< plot(data=d, x='day', y='y') >>";
    let paper = Paper::new(PGFPLOTS, r"\input{t}")
        .with_data("d", format!("x,y,day\n{rows}"))
        .with_template("t", calls);
    paper.build().says(&["310 rows", "log axis"]);
    let tex = paper.rendered("t");
    assert!(
        tex.contains(r"\texkilnpoints")
            && tex.len() < 40_000
            && paper.text().contains("2005 2010 2015 2020")
    );
}

/// The pages that a co-author gets, under another job name.
fn assert_builds_alone(paper: &Paper, pdf: &str, folder: &str) {
    let clone = paper.copy_to("clone");
    let main = if folder == "paper" { "main.tex" } else { MAIN };
    let mut latexmk = std::process::Command::new("latexmk");
    latexmk
        .args([
            "-pdf",
            "-cd",
            "-no-shell-escape",
            "-interaction=nonstopmode",
            "-jobname=output",
            main,
        ])
        .current_dir(clone.path(folder));
    crate::fixture::Outcome::of(&mut latexmk, 0);
    pages::assert_alike(
        &pages::draw(&paper.path(pdf)),
        &pages::draw(&clone.path("paper/output.pdf")),
    );
}

#[test]
fn the_results_example_goes_to_a_co_author_and_back() {
    let paper = Paper::folder("study");
    paper.succeeds(&["new", ".", "--example", "results"]);
    paper.build().says(&["step train"]).omits("warning");
    assert_builds_alone(&paper, "build/study.pdf", "paper");
    let clone = paper.copy_to("study");
    clone.replace(MAIN, "We train", r"With \val{seeds} seeds, we train");
    let before = clone.sources();
    clone.build().says(&["0 remade"]);
    assert!(clone.sources() == before && clone.text().contains("With 5 seeds"));
    clone.succeeds(&["check"]);
    clone.succeeds(&["bundle"]);
}

#[test]
fn the_portable_folder_is_never_stale_or_overwritten() {
    let picture = r#"\tikz{\begin{axis}<< points(data="d", x="x", y="y") >>\addplot table[col sep=comma]{data/d.csv};\end{axis}} Old"#;
    let paper = Paper::new(PGFPLOTS, r"\cachedfigure{t}")
        .with_manifest("portable = true")
        .with_data("d", "x,y\n1,2\n3,4\n")
        .with_template("t", picture);
    paper.build();
    paper
        .build()
        .says(&["preamble up to date", "latexmk up to date"]);
    ["paper", "."]
        .iter()
        .for_each(|folder| assert_builds_alone(&paper, "build/study.pdf", folder));
    paper.replace("templates/t.tex.tera", "Old", "New");
    paper
        .fails(&["check"])
        .says(&["paper/texkiln/t.tex", "stale"]);
    paper.build();
    assert!(
        paper
            .read("paper/texkiln/t.tex")
            .starts_with("% Generated from templates/t.tex.tera")
    );
    paper.replace("paper/texkiln/t.tex", "New", "Theirs");
    paper
        .fails(&["build"])
        .says(&["paper/texkiln/t.tex", "Theirs"]);
    assert!(paper.read("paper/texkiln/t.tex").contains("Theirs"));
}

mod without_tex {
    use super::*;

    #[test]
    fn missing_codes_and_dates_are_understood() {
        let paper = Paper::new("", "x")
            .with_data("d", "day,t\n13/04/2021,-9.99\n02/05/2020,M\n01/12/2020,4\n")
            .with_manifest("missing = [-9.99, 'M']");
        let template = "<< d | mean(column='t', skip_missing=true) >> << d | sort(column='day') | \
         column(name='day') | join(sep=' ') >> << d[0].day > '2021-01-01' >> << d[2].day | date \
         >>";
        let paper = paper.with_template("t", template);
        assert_eq!(
            paper.rendered("t"),
            "4 02/05/2020 01/12/2020 13/04/2021 true 1 December 2020"
        );
        paper.replace("data/d.csv", "13/", "03/");
        paper.fails(&["data"]).says(&["date_order"]);
        assert!(
            paper
                .with_manifest("date_order = 'mdy'")
                .rendered("t")
                .ends_with("12 January 2020")
        );
    }

    #[test]
    fn statistics_agree_with_scipy() {
        let cases = [
            ("a | quantile(q=0.3)", 2.3),
            ("a | sem", 0.19148542155126766),
            (
                "a | confidence_interval(level=0.9) | get(key='low')",
                2.1141476127861294,
            ),
            ("d | correlation(x='a', y='b')", 0.4813637084627056),
            (
                "d | correlation(x='a', y='b', method='spearman')",
                0.4928053803045812,
            ),
            ("fit.slope", 0.8454545454545451),
            ("fit.intercept", -0.34696969696969626),
            ("fit.p", 0.3337230752032524),
            ("fit.slope_error", 0.7697491631074911),
            ("fit.intercept_error", 1.952393047879139),
            ("welch.t", 1.894862647011275),
            ("welch.df", 7.933399928747565),
            ("welch.p", 0.09502270013792587),
            ("welch.high", 1.6270888558119632),
            ("paired.t", 2.475193382037253),
            ("paired.p", 0.05617117985711987),
            (
                "welch_test(a=[100, 101, 102], b=[1, 2, 4]) | get(key='p')",
                5.384673848199464e-07,
            ),
        ];
        let paper = Paper::new("", "x")
            .with_data(
                "d",
                "a,b\n2.1,1.1\n2.5,2.4\n1.9,1.5\n3.2,2.0\n2.8,2.9\n2.5,0.7\n",
            )
            .with_manifest(
                "[values]\na = \"d | column(name='a')\"\nb = \"d | column(name='b')\"\nfit = \"d | \
         linear_fit(x='a', y='b')\"\nwelch = 'welch_test(a=a, b=b)'\npaired = 'paired_test(a=a, \
         b=b)'",
            );
        let paper = paper.with_template(
            "t",
            &cases
                .map(|(expression, _)| format!("<< {expression} >>\n"))
                .concat(),
        );
        let printed = paper.rendered("t");
        for (found, (expression, expected)) in printed.lines().zip(cases) {
            assert!(
                (found.parse::<f64>().unwrap() / expected - 1.0).abs() < 1e-8,
                "{expression}: {found}"
            );
        }
        assert_eq!(printed.lines().count(), cases.len());
        let paper = paper.with_template(
            "t",
            "<< 0.00002 | p_value >> << 0.001 | p_value >> << 0.0324 | p_value(relation=true) >>",
        );
        assert_eq!(
            paper.rendered("t"),
            r"\ensuremath{<0.001} 0.001 \ensuremath{=0.032}"
        );
        for wrong in [
            "welch_test(a=[1, 1], b=[2, 2])",
            "paired_test(a=[1, 2], b=[1, 2, 3])",
            "2 | p_value",
            "[1] | sem",
            "a | quantile(q=50)",
        ] {
            paper.write("templates/t.tex.tera", format!("<< {wrong} >>"));
            paper
                .fails(&["data"])
                .has_one_error_at("templates/t.tex.tera:1");
        }
    }
}
