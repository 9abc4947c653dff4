//! Documents of several pages, put together by chance. A page from a checkpoint must be the page of a
//! whole pass.
//!
//! `RESUMED_SEEDS=100..200` runs others than the usual few.

use crate::composer::{CLASSES, PREAMBLE, pick};
use crate::editor::Editor;
use crate::fixture::{Paper, seeds};
use crate::pages;
use fastrand::Rng;

const MAIN: &str = "study.tex";
const PART: &str = "part.tex";
/// `@` stands for words, which can be edited. None has a reference, since only a whole pass renews those.
const BLOCKS: [&str; 12] = [
    "@",
    "@",
    "@",
    r"@\footnote{@}",
    r"\section{Part #} @",
    r"\begin{figure}[t]\centering\rule{3cm}{#cm}\caption{@}\end{figure}",
    r"\begin{figure*}\tikz\shade[left color=red] (0,0) rectangle (#,#);\par @\end{figure*}",
    r"\begin{table}[b]\begin{tabular}{|p{4cm}|}@\end{tabular}\end{table}",
    r"\begin{itemize}\item @\end{itemize}",
    r"@\begin{equation}\sum_i^# x_i\end{equation}",
    r"\textcolor{blue}{@}",
    r"\vspace*{#cm} @",
];
const WORDS: [&str; 8] = [
    "apple",
    "pear",
    "basket",
    "of",
    "considerable",
    "surplus",
    "a",
    "number",
];

fn words(most: usize, random: &mut Rng) -> String {
    let count = random.usize(3..most);
    let word = |index: usize| {
        format!(
            "{}{}",
            pick(&WORDS, random),
            if index % 12 == 11 { "\n" } else { " " }
        )
    };
    (0..count).map(word).collect()
}

/// `%` and a line end mark each place for an edit.
fn block(random: &mut Rng) -> String {
    let frame = pick(&BLOCKS, random);
    let most = if frame.contains("begin{tab") || frame.contains("begin{fig") {
        20
    } else {
        130
    };
    let mut fill = |_| format!("{} %\n{}", words(most, random), words(most, random));
    let pieces = Vec::from_iter(frame.split('@').map(str::to_owned));
    pieces
        .into_iter()
        .reduce(|text, piece| text + &fill(()) + &piece)
        .unwrap()
}

/// A main file, and the one part that it includes.
fn compose(seed: u64, random: &mut Rng) -> Paper {
    let class = CLASSES[seed as usize % CLASSES.len()];
    let preamble = pick(&PREAMBLE[..9], random);
    let stretching = ["", r"\usepackage{microtype}\pagestyle{headings}"][seed as usize % 2];
    let head = format!("\\documentclass{class}\\usepackage{{tikz}}\n{preamble}{stretching}");
    let reading = [
        r"\input{part}",
        r"\include{part}",
        "\\iftrue\\input part\n\\fi",
    ];
    let reading = reading[seed as usize % reading.len()];
    let [start, part, end] =
        [8, 32, 8].map(|count| Vec::from_iter((0..count).map(|_| block(random))).join("\n\n"));
    Paper::ordinary(&head, &format!("{start}\n\n{reading}\n\n{end}")).with(PART, part)
}

/// How many of the edits got their page from a checkpoint.
fn compose_and_type(seed: u64, can_fork: bool) -> usize {
    let random = &mut Rng::with_seed(seed);
    let paper = compose(seed, random);
    let plain = paper.copy_to("study");
    let mut command = paper.command(&["lsp"]);
    command.envs((!can_fork).then_some(("TEXKILN_NO_FORK", "1")));
    let editor = Editor::start_with(&paper, command);
    editor.open(MAIN);
    editor.open(PART);
    if !can_fork {
        let files = walkdir::WalkDir::new(&editor.home.root)
            .into_iter()
            .flatten();
        let formats = files.filter(|file| file.file_name().to_string_lossy().contains("-break-"));
        assert!(
            formats.count() > 1,
            "seed {seed}: no format lies in the text"
        );
    }
    let mut resumed = 0;
    // TeX cannot hyphenate these, so each is whole on one page. An edit outdates the checkpoints
    // after it, so the edits go towards the start.
    for (mark, file, third) in [
        ("Shrew", MAIN, 2),
        ("Yak", PART, 2),
        ("Moose", PART, 1),
        ("Stoat", MAIN, 0),
    ] {
        let mut text = plain.read(file);
        let places = Vec::from_iter(text.match_indices("%\n").map(|(at, _)| at + 2));
        let places = &places[places.len() * third / 3..places.len() * (third + 1) / 3];
        // A long edit moves the page breaks.
        let most = *random.choice(&[4, 100]).unwrap();
        let typed = format!("{mark} {}", words(most, random));
        text.insert_str(*random.choice(places).unwrap(), &typed);
        // Each edit starts from the whole pass of the one before, however busy the machine is.
        let (page, is_resumed) =
            editor.with_whole_pass(|| editor.page_for(editor.set_text(file, &text)));
        resumed += usize::from(is_resumed);
        plain.write(file, &text);
        plain.succeeds(&["build", MAIN, "--plain"]);
        assert!(
            page.text().contains(mark),
            "seed {seed}: {mark} is not on its page\n{text}"
        );
        let drawn = page.pixels();
        let is_alike = |other: &pages::Page| pages::difference(&drawn, other) == 0;
        assert!(
            plain.pages().iter().any(is_alike),
            "seed {seed}: the page of {mark} differs\n{text}"
        );
    }
    resumed
}

fn try_seeds(can_fork: bool) {
    let run = |seed: u64| {
        (
            seed,
            std::panic::catch_unwind(|| compose_and_type(seed, can_fork)).ok(),
        )
    };
    let results = Vec::from_iter(seeds("RESUMED_SEEDS", 0..3).map(run));
    let failed = Vec::from_iter(results.iter().filter(|(_, resumed)| resumed.is_none()));
    assert!(failed.is_empty(), "the seeds that failed: {failed:?}");
    let resumed: usize = results.iter().filter_map(|(_, resumed)| *resumed).sum();
    eprintln!(
        "{resumed} of {} pages came from checkpoints",
        4 * results.len()
    );
    assert!(resumed >= 3 * results.len());
}

#[test]
fn a_resumed_page_is_the_page_of_a_whole_pass() {
    try_seeds(true);
}

#[test]
fn a_page_from_a_dumped_format_is_the_page_of_a_whole_pass() {
    try_seeds(false);
}
