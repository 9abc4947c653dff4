//! What the tables and the plots of published papers have.

use crate::fixture::{PGFPLOTS, Paper};

const SCORES: &str = r"set,model,acc,sd,f1
A,$\beta$-VAE,0.71,0.02,0.60
B,$\beta$-VAE,0.55,0.03,0.52
A,R_2 $\input{x}$,0.84,0.01,0.58
B,R_2 $\input{x}$,0.50,0.11,0.57
A,Ours,0.80,0.02,0.66
B,Ours,0.62,0.01,0.41
";

fn built(call: &str) -> Paper {
    let paper = Paper::new(
        &format!(r"\usepackage{{booktabs}}{PGFPLOTS}"),
        r"\noindent\input{t}",
    )
    .with_data("d", SCORES)
    .with_template("t", &format!("<< {call} >>"));
    paper.build().omits("warning");
    paper
}

#[test]
fn a_table_has_spans_groups_ranks_errors_differences_and_mathematics() {
    let paper = built(
        r#"table(data=d, group="set", spans={"Test, $n = 5$": ["acc", "f1"]}, errors={"acc": "sd"}, scale=100, digits=1,
            best="max", second=true, differences={"$\\Delta$": "f1"}, labels={"acc": "Accuracy"}, math=true)"#,
    );
    insta::assert_snapshot!(paper.rendered("t"));
    assert!(
        paper.text().contains("Ours 62.0 ± 1.0 41.0 −11.0"),
        "{}",
        paper.text()
    );
}

#[test]
fn a_pivot_table_has_them_too() {
    let paper = built(
        r#"pivot_table(data=d, rows="model", columns="set", value=["acc", "f1"], spread="none", spans=true,
            best="max", second=true, differences={"Gain": ["A, acc", "B, acc"]}, math=true)"#,
    );
    insta::assert_snapshot!(paper.rendered("t"));
    assert!(
        paper.text().ends_with("Ours 0.80 0.66 0.62 0.41 +0.18"),
        "{}",
        paper.text()
    );
}

#[test]
fn a_plot_takes_several_columns_and_their_errors() {
    let paper = built(
        r#"plot(data=d[4:], kind="bar", x="set", y=["acc", "f1"], error=["sd", "sd"], labels={"f1": "$F_1$"}, math=true)"#,
    );
    insta::assert_snapshot!(paper.rendered("t"));
}

mod without_tex {
    use super::*;

    #[test]
    fn a_name_that_is_no_column_is_an_error() {
        for call in [
            r#"table(data=d, spans={"T": ["acx"]})"#,
            r#"table(data=d, errors={"acc": "acx"})"#,
            r#"table(data=d, differences={"D": "acx"})"#,
            r#"plot(data=d, x="acc", y=["f1", "acx"])"#,
            r#"plot(data=d, x="acc", y="f1", error="acx")"#,
        ] {
            let paper = Paper::new("", "")
                .with_data("d", SCORES)
                .with_template("t", &format!("<< {call} >>"));
            paper
                .fails(&["data"])
                .has_one_error_at("templates/t.tex.tera:1")
                .says(&["acx"]);
        }
    }
}
