//! What images, listings and lists of references hold besides their pages is not in the bundle.

use crate::fixture::Paper;
use crate::handing_in::{all_text, assert_keeps_its_secret};
use std::process::Command;

const GRAPHICS: &str = r"\usepackage{graphicx}";

/// A PDF whose text can be found in its bytes.
fn plain_pdf(preamble: &str, body: &str) -> Vec<u8> {
    let settings = r"\pdfcompresslevel0 \pdfobjcompresslevel0 ";
    let paper = Paper::new(&format!("{settings}{preamble}"), body);
    paper.succeeds(&["build", "--plain"]);
    paper.pdf()
}

fn photograph() -> Vec<u8> {
    let folder = Paper::folder("photograph").with("a.pdf", crate::fixture::image("A"));
    let mut command = Command::new("pdftoppm");
    command.args(["-jpeg", "-r", "72", "a.pdf"]);
    let mut file = command.current_dir(&folder.root).output().unwrap().stdout;
    file.splice(20..20, *b"\xff\xfe\0\x08SECRET");
    file.extend(b"a SECRET film");
    file
}

#[test]
fn images_lose_their_metadata_and_are_named() {
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, 1, 1);
    encoder
        .add_text_chunk("Comment".into(), "SECRET".into())
        .unwrap();
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&[0]).unwrap();
    drop(writer);
    let body = r"Public \includegraphics[width=1cm]{a}\includegraphics{b}";
    let paper = Paper::new(GRAPHICS, body)
        .with("paper/a.png", png)
        .with("paper/b.jpg", photograph());
    assert_keeps_its_secret(&paper);
    let notes = [
        "metadata: a.png, b.jpg",
        "cropped or covered: a.png, b.jpg",
        "commands, and settings: main.tex",
    ];
    paper.succeeds(&["bundle"]).says(&notes);
}

#[test]
fn a_pdf_loses_its_other_pages_its_metadata_and_its_annotations() {
    let pages = r"\pdfliteral{/SECRET BMC EMC}One\newpage Public
        \pdfannot{/Subtype/Text/Contents(SECRET)}\newpage\pdfliteral{/SECRET BMC EMC}Three";
    let pdf = plain_pdf(r"\pdfinfo{/Author(SECRET)}", pages);
    assert!(String::from_utf8_lossy(&pdf).contains("/SECRET BMC"));
    let uses = [
        (GRAPHICS, r"\includegraphics[page=2,width=9cm]{old}"),
        (r"\usepackage{pdfpages}", r"\includepdf[pages=2]{old.pdf}"),
    ];
    for (preamble, body) in uses {
        assert_keeps_its_secret(&Paper::new(preamble, body).with("paper/old.pdf", &pdf));
    }
}

#[test]
fn a_listing_loses_the_lines_that_are_not_printed() {
    let uses = [
        (
            "listings",
            r"\lstinputlisting[firstline=2,lastline=2]{run.py}",
        ),
        (
            "fancyvrb",
            r"\VerbatimInput[firstline=2,lastline=2]{run.py}",
        ),
    ];
    for (package, body) in uses {
        let paper = Paper::new(&format!(r"\usepackage{{{package}}}"), body)
            .with("paper/run.py", "key = 'SECRET'\nPublic\n# SECRET\n");
        assert_eq!(
            assert_keeps_its_secret(&paper).read("run.py"),
            "\nPublic\n\n"
        );
    }
}

#[test]
fn hidden_text_goes_from_a_list_of_references() {
    let database = r"@book{a, author={A. Euler}, title={Public}, publisher={B}, year=1748,
        note={\hide{SECRET} \iffalse a SECRET remark\fi}}";
    let body = r"\cite{a}\bibliographystyle{plain}\bibliography{refs}";
    let paper = Paper::new(r"\newcommand\hide[1]{}", body).with("paper/refs.bib", database);
    assert_keeps_its_secret(&paper);
}

#[test]
fn a_file_that_cannot_be_searched_is_named() {
    let body = r"\newread\own\openin\own=notes.cfg2 \read\own to\first\first";
    let paper = Paper::new(r"\usepackage{own}", body)
        .with("paper/own.sty", r"\newcommand\unused{SECRET}")
        .with("paper/notes.cfg2", "Public\nSECRET\n");
    let said = ["unused code: own.sty", "as they are: notes.cfg2"];
    paper.succeeds(&["bundle"]).says(&said);
    assert!(all_text(&paper.unpacked()).contains("SECRET"));
}
