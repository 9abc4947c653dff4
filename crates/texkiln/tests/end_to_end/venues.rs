//! The rules of `[submission]`.

use crate::browser::Browser;
use crate::fixture::{BOOK, MAIN, Paper, eventually, image};
use crate::watcher::Watcher;
use texkiln_testing::cases;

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

#[test]
fn each_case_warns() {
    cases::each(include_str!("../cases/venues/warns.txt"), |case| {
        warns(
            case.part("preamble"),
            case.part("body"),
            case.part("rules"),
            case.part("warning"),
        )
    });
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
