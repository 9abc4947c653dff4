use crate::fixture::{PGFPLOTS, Paper};
use texkiln_testing::cases;

const RUNS: &str = "name,group,score\nb,x,2.50\na,y,10\nc,x,-4\nd,y,7.5\n";

fn rendered(template: &str) -> String {
    Paper::new("", "")
        .with_data("runs", RUNS)
        .with_template("t", template)
        .rendered("t")
}

/// A paper that prints each cell on a line of a table, in the default text encoding.
fn table_of(cells: &[&str], preamble: &str) -> Paper {
    let body = "\\begin{tabular}{ll}\\toprule\n\\input{rows}\n\\bottomrule\\end{tabular}";
    let rows: String = cells
        .iter()
        .zip(1..)
        .map(|(cell, id)| format!("\"{cell}\",{id}\n"))
        .collect();
    Paper::new(&format!(r"\usepackage{{booktabs}}{preamble}"), body)
        .with_data("cells", format!("text,id\n{rows}"))
        .with_template(
            "rows",
            "<% for cell in cells %><< cell.text >> & end \\\\\n<% endfor %>",
        )
}

#[test]
fn one_line_makes_a_table_with_the_best_value_in_bold() {
    let template =
        r#"<< table(data=runs, columns=["name", "score"], digits=1, best={"score": "max"}) >>"#;
    let paper = Paper::new(r"\usepackage{booktabs}", r"\input{t}")
        .with_data("runs", RUNS)
        .with_template("t", template);
    insta::assert_snapshot!(paper.rendered("t"));
    assert_eq!(paper.built_text(), "name score b 2.5 a 10.0 c −4.0 d 7.5");
}

#[test]
fn a_table_has_prefixes_and_significant_figures() {
    let template = r#"<< table(data=runs, prefixes={"size": true}, significant={"time": 3}) >>"#;
    let paper = Paper::new(r"\usepackage{booktabs}", r"\input{t}")
        .with_data("runs", "size,time\n131877,0.000123456\n999999,12.3456\n")
        .with_template("t", template);
    assert_eq!(
        paper.built_text().replace(' ', ""),
        "sizetime132k0.0001231.00M12.3"
    );
}

#[test]
fn cells_print_as_typed_even_first_in_a_row_before_a_rule() {
    let cells = [
        "12% & up",
        "net_gain",
        "$5 #1 {a} ~b^c",
        "a<b",
        "[0,1)",
        "*x",
        r"\input{notes}",
        "a--b|c>d",
    ];
    let expected = cells.map(|cell| format!("{cell} end")).join(" ");
    assert_eq!(table_of(&cells, "").built_text(), expected);
    assert_eq!(
        table_of(&cells, r"\usepackage[T1]{fontenc}\usepackage{lmodern}").built_text(),
        expected
    );
}

#[test]
fn accents_greek_and_signs_print() {
    let paper = table_of(
        &["Zoë", "5 µm", "α ≥ 1"],
        r"\usepackage[T1]{fontenc}\usepackage{lmodern}",
    );
    assert_eq!(paper.built_text().replace(' ', ""), "Zoëend5µmendα≥1end");
}

#[test]
fn a_character_that_tex_lacks_is_named_with_its_origin() {
    let paper = table_of(&["fine", "雪"], "");
    paper
        .fails(&["build"])
        .has_one_error_at("templates/rows.tex.tera:1")
        .says(&["`雪` comes from data/cells.csv:3"]);
    paper.replace("paper/paper.toml", "date =", "engine = \"xelatex\"\ndate =");
    paper
        .fails(&["build"])
        .says(&["`雪` comes from data/cells.csv:3"]);
}

#[test]
fn values_are_text_unless_marked_safe_and_work_anywhere() {
    let body =
        r"\section{\val{odd}} \val{bold} $\val{big}$ \tikz\node at (\val{two},0) {x\val{two}};";
    let values = "[values]\nodd = \"'50% of a_b'\"\nbold = '\"\\\\textbf{B}\" | safe'\ntwo = 2\n\
         big = '12000 | thousands'";
    let paper =
        Paper::new(&format!(r"{PGFPLOTS}\usepackage{{hyperref}}"), body).with_manifest(values);
    assert_eq!(paper.built_text(), "1 50% of a_b B 12,000 x2");
}

#[test]
fn a_false_claim_stops_the_build_and_shows_its_values() {
    let claim =
        "[params]\nmost = 3\n[[claims]]\nsays = 'Few runs'\nholds = 'runs | length <= params.most'";
    let paper = Paper::new("", "x")
        .with_data("runs", RUNS)
        .with_manifest(claim);
    let outcome = paper
        .fails(&["build"])
        .has_one_error_at("paper/paper.toml:11");
    outcome.says(&["Few runs", "runs | length = 4", "params.most = 3"]);
    assert!(!paper.has("build/study.pdf"));
    paper.succeeds(&["build", "--set", "most=4"]);
}

mod without_tex {
    use super::*;

    #[test]
    fn each_template_prints_what_it_should() {
        cases::check(include_str!("../cases/templates/rendered.txt"), |case| {
            rendered(&case.input)
        });
    }

    #[test]
    fn latex_braces_hashes_and_percent_signs_pass_through() {
        let latex = "\\newcommand{\\two}[1]{#1#1}\n\\def\\x{%\n{{a}} {#2} %}\n}";
        assert_eq!(rendered(latex), latex);
    }

    #[test]
    fn a_doubled_arrow_tip_is_an_error_that_shows_the_way_out() {
        let paper = Paper::new("", "").with_template("t", "\n\\draw[<<->>] (0,0) -- (1,0);\n");
        paper
            .fails(&["data"])
            .has_one_error_at("templates/t.tex.tera:2")
            .says(&[r#"<< "<<" | safe >>"#]);
        assert_eq!(
            rendered(r#"\draw[<< "<<" | safe >>->>]; <% raw %><<->><% endraw %>"#),
            r"\draw[<<->>]; <<->>"
        );
    }

    #[test]
    fn nan_and_infinity_are_errors() {
        for expression in ["(0 - 1) | sqrt", "1000 | exp", "1 / 0", "(0 | ln) | fixed"] {
            let paper = Paper::new("", "").with_template("t", &format!("\n<< {expression} >>"));
            paper
                .fails(&["data"])
                .has_one_error_at("templates/t.tex.tera:2");
        }
    }

    #[test]
    fn a_missing_cell_stops_a_statistic_unless_it_is_skipped() {
        let paper = Paper::new("", "").with_data("runs", "id,x\n1,4\n2,NA\n3,8\n");
        paper.write("templates/t.tex.tera", "<< runs | mean(column='x') >>");
        paper.fails(&["data"]).says(&["row 2", "skip_missing"]);
        paper.replace("templates/t.tex.tera", "'x'", "'x', skip_missing=true");
        assert_eq!(paper.rendered("t"), "6");
    }

    #[test]
    fn a_misspelt_name_is_an_error_that_suggests_the_nearest() {
        for (line, nearest) in [
            ("<% for row in runs %><< row.scor >><% endfor %>", "`score`"),
            (
                "<% for row in runs %><% if row.scor %>x<% endif %><% endfor %>",
                "`score`",
            ),
            ("<% if rnus %>x<% endif %>", "`runs`"),
            ("<< 1 | fixd >>", "`fixed`"),
            ("<< 1 | fixed(digit=1) >>", "`digits`"),
            ("<< runs | mean(column='scor') >>", "`score`"),
        ] {
            let paper = Paper::new("", "")
                .with_data("runs", RUNS)
                .with_template("t", &format!("a\nb\n{line}"));
            paper
                .fails(&["data"])
                .has_one_error_at("templates/t.tex.tera:3")
                .says(&[nearest]);
        }
    }

    #[test]
    fn runaway_templates_stop_at_a_stated_limit() {
        let loops = "\n<% for a in range(end=100000) %><% for b in range(end=100000) %>BODY<% \
         endfor %><% endfor %>";
        for (template, limit) in [
        (loops.replace("BODY", ""), "loop_steps"),
        (
            loops.replace("BODY", "a long enough line of text"),
            "rendered_megabytes",
        ),
        (
            "\n<< [[a for a in range(end=100000)] | length for b in range(end=100000)] | length >>"
                .into(),
            "loop_steps",
        ),
    ] {
        let paper = Paper::new("", "").with_template("t", &template);
        paper
            .fails(&["data"])
            .has_one_error_at("templates/t.tex.tera:2")
            .says(&[limit]);
    }
    }
}
