//! Which edits change a figure's key, and which figures are marked at all.
#![cfg(test)]

use super::*;

const PICTURE: &str = r"\begin{tikzpicture}\node{\word\val{n}};\end{tikzpicture}";

fn scanned(text: &str, value: &str, marking: Marking) -> Outline {
    let values = [("n".to_owned(), value.to_owned())].into();
    let options = ScanOptions {
        search: &[],
        values: &values,
        marking,
    };
    outline(
        Path::new("/main.tex"),
        Source::from_bytes(text.into()),
        &options,
    )
}

fn document(preamble: &str, body: &str) -> String {
    format!(
        "\\documentclass{{article}}\n{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
    )
}

/// The outline of a document in one file.
pub(crate) fn outline_of(preamble: &str, body: &str) -> Outline {
    scanned(&document(preamble, body), "1", Marking::From(0))
}

/// Whether the picture, which stands at `@`, gets a new key when `OLD` becomes `NEW`.
fn redraws(preamble: &str, body: &str) -> bool {
    let key = |word: &str| {
        let body = body.replace('@', PICTURE).replace("OLD", word);
        outline_of(&preamble.replace("OLD", word), &body).sites[0]
            .key
            .clone()
    };
    key("OLD") != key("NEW")
}

#[test]
fn each_edit_redraws_the_picture_only_if_it_may_change_it() {
    texkiln_testing::cases::check(include_str!("../../cases/redraws.txt"), |case| {
        let is_redrawn = redraws(case.part("preamble"), &case.input);
        if is_redrawn { "redrawn" } else { "kept" }.to_owned()
    });
}

#[test]
fn commands_count_once_something_acts_on_a_counter_and_words_once_it_is_the_page() {
    let reading = |counter: &str| format!("\\section{{OLD}}\n\n\\edef\\x{{\\the{counter}}}\n\n@");
    assert!(!redraws("", &reading("section")));
    assert!(redraws("", &reading("page")));
    let key = |command: &str| {
        let body = reading("section").replace(r"\section", command);
        outline_of("", &body.replace('@', PICTURE)).sites[0]
            .key
            .clone()
    };
    assert_ne!(key(r"\section"), key(r"\subsection"));
    assert_ne!(key(r"\section"), key(r"\section*"));
}

#[test]
fn a_word_before_a_test_of_a_reference_does_not_count() {
    for statement in [
        r"\setting{\ref{a}}",
        r"\ifthenelse{\equal{\ref{a}}{1}}{b}{c}",
        r"\setbox0\hbox{\cite{b}}",
    ] {
        let body = format!("\\label{{a}} OLD, then {statement}.\n\n@");
        assert!(
            !redraws(r"\newcommand\setting[1]{\hbox{#1}}", &body),
            "{statement}"
        );
    }
}

#[test]
fn a_value_that_a_figure_prints_is_part_of_its_key() {
    let key = |value| {
        scanned(&document("", PICTURE), value, Marking::From(0)).sites[0]
            .key
            .clone()
    };
    assert_ne!(key("1"), key("2"));
}

#[test]
fn no_mark_goes_where_an_unknown_command_might_print_it() {
    assert_eq!(
        outline_of("", &format!(r"\fbox{{{PICTURE}}}")).sites.len(),
        1
    );
    assert_eq!(
        outline_of("", &format!(r"\showcode{{{PICTURE}}}"))
            .sites
            .len(),
        0
    );
    assert_eq!(
        outline_of("", &format!(r"\begin{{verbatim}}{PICTURE}\end{{verbatim}}"))
            .sites
            .len(),
        0
    );
}

#[test]
fn no_mark_goes_into_the_text_that_the_format_covers() {
    let text = document(r"\newcommand\a{\cachedfigure{a}}", PICTURE);
    let sites = |marking| scanned(&text, "1", marking).sites.len();
    let body = text.find(r"\begin{document}").unwrap();
    assert_eq!(
        [Marking::From(0), Marking::From(body), Marking::Off].map(sites),
        [2, 1, 0]
    );
}

#[test]
fn a_figure_in_a_macro_depends_on_the_whole_document() {
    assert!(outline_of(r"\newcommand\a{\cachedfigure{a}}", "").sites[0].is_out_of_order);
    assert!(!outline_of("", PICTURE).sites[0].is_out_of_order);
}

#[test]
fn a_figure_that_calls_a_global_macro_is_global() {
    assert!(outline_of(r"\newcommand\word{\gdef\x{}}", PICTURE).sites[0].is_global);
}

#[test]
fn the_first_change_is_found_to_the_byte() {
    let new = outline_of("", "one too");
    let change = new.first_change(&outline_of("", "one two")).unwrap();
    assert!(new.main_file().source.text[change.offset..].starts_with("oo"));
}
