//! The rules of `[submission]`.

use crate::browser::Browser;
use crate::fixture::{BOOK, MAIN, Paper, cases, eventually, image};
use crate::watcher::Watcher;

const LETTER: &str = r"\usepackage[letterpaper,lines=40]{geometry}";
const REFERENCES: &str = r"\nocite{euler}\bibliographystyle{plain}\bibliography{refs}";

fn paper(preamble: &str, body: &str, rules: &str) -> Paper {
    Paper::new(preamble, body)
        .with("paper/refs.bib", BOOK)
        .with_manifest(&format!("[submission]\n{rules}"))
}

fn lines(count: usize) -> String {
    "A line of the paper.\\par\n".repeat(count)
}

#[test]
fn a_build_warns_each_time_and_verify_fails() {
    let rules = "main_pages = 1\npages = 2\npage_size = 'letter'\nmegabytes = 1\nanonymous = ['Northfield']";
    let paper = paper(
        LETTER,
        &format!(r"{}\newpage{REFERENCES}", lines(40)),
        rules,
    );
    paper.build().omits("warning");
    paper.succeeds(&["verify"]);
    paper.replace(MAIN, r"\newpage", "One more.\n");
    for _ in 0..2 {
        paper
            .build()
            .says(&[
                "2 pages before the references, and the limit is 1",
                "paper/paper.toml:6",
            ])
            .omits("in all");
    }
    paper
        .fails(&["verify"])
        .says(&["error: the paper has 2 pages"]);
}

fn warns(preamble: &str, body: &str, rules: &str, warning: &str) {
    let paper = paper(preamble, body, rules).with("paper/figure.pdf", image("Northfield"));
    paper.build().says(&[warning]);
}

const NAME: &str = "anonymous = ['Northfield']";

cases! { warns;
    too_many_pages_in_all: "", &format!(r"A{REFERENCES}\newpage B"), "pages = 1", "2 pages in all";
    a_float_before_the_references: "", &format!(r"A\newpage\rule{{5cm}}{{5cm}}\par Figure\par{REFERENCES}"), "main_pages = 1", "2 pages before";
    another_size: r"\usepackage[a4paper]{geometry}", "A", "page_size = 'letter'", "595 × 842";
    too_large_a_file: "", "A", "megabytes = 0.001", "the limit is 0.001";
    a_font_that_is_not_embedded: r"\usepackage{times}\pdfmapline{=ptmr8r Times-Roman <8r.enc}", "A", "", "Times-Roman on page 1 is not embedded";
    a_type_3_font: r"\pdfmapline{-cmr10}", "A", "", "page 1 has a Type 3 font";
    a_name_over_two_lines: "", r"\parbox{1cm}{\hskip0pt North\-field}", NAME, "it stands on page 1";
    a_name_in_small_capitals: "", "\n\\textsc{NORTHFIELD's}", NAME, "paper/main.tex:6";
    a_name_in_a_link: r"\usepackage{hyperref}", r"\href{https://example.org/northfield-lab}{code}", NAME, "a link";
    a_name_in_the_metadata: r"\usepackage[pdfauthor={Å. Northfield}]{hyperref}", "A", NAME, "metadata";
    a_name_in_a_figure_that_is_clipped: r"\usepackage{graphicx}", r"\includegraphics[trim=100 0 0 0,clip]{figure}", NAME, "the figure paper/figure.pdf";
}

#[test]
fn references_that_start_the_next_page_or_have_another_name_are_not_counted() {
    for preamble in [
        "",
        r"\renewcommand\refname{Sources used}",
        r"\AtBeginDocument{\pagestyle{headings}}",
    ] {
        let body = format!(
            r"References are below.\par {}\newpage{REFERENCES}\newpage More",
            lines(5)
        );
        paper(preamble, &body, "main_pages = 1")
            .build()
            .omits("warning");
    }
}

#[test]
fn live_view_counts_the_lines_over_and_under_the_limit() {
    let paper = paper(
        LETTER,
        &format!("{}%more\n{REFERENCES}", lines(83)),
        "main_pages = 2",
    );
    let watcher = Watcher::start(&paper, &["watch", "--serve", "--port", "0"]);
    eventually("a PDF", || watcher.said().contains("build/study.pdf"));
    let browser = Browser::open(
        watcher
            .said()
            .lines()
            .find(|line| line.starts_with("http"))
            .unwrap(),
    );
    browser.shows("#length", "3 lines over");
    paper.replace(MAIN, &format!("{}%more", lines(5)), "");
    browser.shows("#length", "2 lines under");
}
