//! `\valof{…}`.

use crate::fixture::{MAIN, Paper};

fn paper(body: &str) -> Paper {
    Paper::new("", body).with_data("runs", "model,top_1\na,0.25\nb,0.5\n")
}

#[test]
fn an_expression_in_place_follows_the_data_wherever_it_stands() {
    let paper = paper(
        r#"\section{Of \valof{runs | length}}
Mean \valof{runs | mean(column='top_1')
  | percent(digits=1)}, $\valof{0 - runs[0].top_1}$, \textbf{\valof{[r.model for r in runs if r.top_1 > 0.3] | join(sep="&")}}."#,
    );
    assert_eq!(paper.built_text(), "1 Of 2 Mean 37.5%, −0.25, b.");
    paper.replace("data/runs.csv", "0.25", "0.75");
    assert_eq!(paper.built_text(), "1 Of 2 Mean 62.5%, −0.75, a&b.");
    paper.replace(MAIN, "mean(", "max(");
    assert!(paper.built_text().contains("Mean 75.0%"));
    paper.succeeds(&["bundle"]);
}

#[test]
fn a_portable_paper_with_one_builds_without_texkiln() {
    let paper = Paper::new("", r"Sum \valof{2 + 3}.").with_manifest("portable = true");
    paper.build();
    let copy = paper.copy_to("study");
    copy.run("latexmk -norc -pdf -cd -interaction=nonstopmode paper/main.tex");
    assert_eq!(crate::pages::text(&copy.path("paper/main.pdf")), "Sum 5.");
}

mod without_tex {
    use super::*;

    #[test]
    fn a_wrong_expression_is_an_error_at_its_line_and_one_in_a_comment_is_none() {
        let paper = paper("% \\valof{nothing}\nOne.\n\\valof{runs | mean(column='top1')}");
        paper
            .fails(&["build"])
            .has_one_error_at("paper/main.tex:7")
            .says(&["top_1"]);
    }
}
