//! What must hold on Linux, macOS and Windows alike. These tests need only pdfTeX, BibTeX and makeindex.

use crate::editor::Editor;
use crate::fixture::{BOOK, Outcome, Paper, image};
use crate::watcher::Watcher;
use serde_json::json;
use std::fs::File;
use std::io::Read;

const MAIN: &str = "study.tex";

/// In a folder with a space and an accent, with Windows' line ends, and with every kind of list.
fn paper() -> Paper {
    let body = "\\tableofcontents\n\\input{parts/first}\n\n\\printindex\n\\bibliographystyle{plain}\\bibliography{refs}";
    let main = Paper::ordinary(r"\usepackage{makeidx,tikz}\makeindex", body).read(MAIN);
    let part = "\\section{Fruit}\\label{a}\n\nQuinces\\index{quince} in \\ref{a} and \\cite{euler}.\n\n\
        \\tikz\\node[draw] {Basket};\n\nClosing words.\n";
    Paper::folder("Zoë's papers")
        .with(MAIN, main.replace('\n', "\r\n"))
        .with("parts/first.tex", part.replace('\n', "\r\n"))
        .with("refs.bib", BOOK)
}

#[test]
fn a_paper_is_built_with_its_lists_and_bundled() {
    let paper = paper();
    paper.build_file().omits("warning");
    let text = paper.text();
    for words in ["Quinces in 1 and [1]", "Basket", "quince, 1", "Introductio"] {
        assert!(text.contains(words), "{words} is not in {text}");
    }
    paper.replace("refs.bib", "Introductio", "Methodus");
    paper.build_file();
    assert!(paper.text().contains("Methodus"));
    paper
        .succeeds(&["bundle", MAIN])
        .says(&["study-arxiv.tar.gz"]);
}

#[cfg(unix)]
#[test]
fn the_authors_settings_for_tex_stay_out_of_the_bundle() {
    let paper = Paper::ordinary("", "Text").with("../settings/texmf.cnf", "save_size = 90000\n");
    let mut bundle = paper.command(&["bundle", MAIN]);
    let folder = paper.root.with_file_name("settings");
    bundle.env("TEXMFCNF", format!("{}:", folder.display()));
    crate::fixture::Outcome::of(&mut bundle, 0).says(&["bundle 1 file;"]);
}

#[test]
fn an_error_names_the_authors_file_and_line() {
    let paper = paper();
    paper.replace("parts/first.tex", "Closing", r"\oops");
    paper
        .fails(&["build", MAIN])
        .has_one_error_at("parts/first.tex:7");
}

#[test]
fn a_pdf_that_a_viewer_holds_open_stays_whole() {
    let paper = paper();
    paper.build_file();
    let mut options = File::options();
    // As Adobe's reader, which lets others only read.
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, 1);
    let viewer = options
        .read(true)
        .open(paper.path("build/study.pdf"))
        .unwrap();
    paper.replace("parts/first.tex", "Closing", "Parting");
    if cfg!(windows) {
        paper
            .fails(&["build", MAIN])
            .says(&["holds this file open", "build/study.pdf"]);
        assert!(paper.text().contains("Closing"));
        drop(viewer);
    }
    paper.build_file();
    assert!(paper.text().contains("Parting"));
}

#[test]
fn a_bundle_has_each_file_in_the_capitals_that_the_paper_asks_for() {
    let paper = Paper::ordinary(
        r"\usepackage{graphicx}",
        r"\input{Part}\includegraphics{Plot}",
    )
    .with("part.tex", "Words.")
    .with("plot.pdf", image("Plot"));
    paper.succeeds(&["bundle", MAIN]);
    let mut archive = Vec::new();
    let packed = paper.bytes("build/study-arxiv.tar.gz");
    flate2::read::GzDecoder::new(&packed[..])
        .read_to_end(&mut archive)
        .unwrap();
    let archive = String::from_utf8_lossy(&archive);
    assert!(archive.contains("Part.tex\0") && archive.contains("Plot.pdf\0"));
}

#[test]
fn a_new_project_goes_from_its_data_to_its_pages() {
    let folder = Paper::folder("new work");
    folder.succeeds(&["new", "study"]);
    for command in [
        &["build"][..],
        &["verify"],
        &["check"],
        &["bundle", "--zip"],
        &["clean"],
    ] {
        Outcome::of(folder.command(command).current_dir(folder.path("study")), 0);
    }
}

#[test]
fn a_save_is_built() {
    let paper = paper();
    let watcher = Watcher::start(&paper, &["watch", MAIN]);
    watcher.shows("Closing");
    paper.replace("parts/first.tex", "Closing", "Parting");
    watcher.shows("Parting");
}

#[test]
fn the_page_follows_the_keys_and_an_error_is_at_its_line() {
    let paper = paper();
    let before = paper.sources();
    let editor = Editor::start(&paper);
    let part = "parts/first.tex";
    editor.open(part);
    let with = |words: &str| paper.read(part).replace("Closing", words);
    let page = editor.resumed_page(part, &with("Zebra"));
    assert!(page.text().contains("Zebra words"));
    editor.set_text(part, &with(r"\oops"));
    editor.awaits("the error", |message| {
        let problems = &message["params"];
        problems["uri"] == json!(editor.uri(part))
            && problems["diagnostics"][0]["range"]["start"]["line"] == 6
    });
    assert!(paper.sources() == before);
}
