//! After any sequence of edits, the PDF must be the one that a clean build gives.

use crate::fixture::{BOOK, MAIN, MANIFEST, Paper};
use std::process::Stdio;

const BODY: &str = r"\tableofcontents \input{prose}
\section{Last}\label{last} Sum \val{total}, in \ref{last}. \cachedfigure{bar} \cachedfigure{word} \input{rows}
\IfFileExists{optional}{\input{optional}}{}\cite{euler}\bibliographystyle{plain}\bibliography{refs}";

fn start() -> Paper {
    Paper::new("\\usepackage{own}\\def\\word{w0}\n", BODY)
        .with("paper/own.sty", "\\def\\thickness{1pt}\n")
        .with("paper/prose.tex", "Prose.\n")
        .with("paper/optional.tex", "Optional.")
        .with("paper/word.tex", r"\fbox{\word\ \val{total}}")
        .with("paper/refs.bib", BOOK)
        .with_template("bar", r"\rule{<< params.scale >>pt}{\thickness} t0")
        .with_template("rows", "<% for row in runs %><< row.x >> <% endfor %>")
        .with_data("runs", "x\n1\n")
        .with_manifest(
            "[params]\nscale = 10\n[values]\ntotal = \"(runs | sum(column='x')) * params.scale\"",
        )
}

/// Puts `number` in place of the digits after `marker`.
fn renumber(paper: &Paper, file: &str, marker: &str, number: u32) {
    let text = paper.read(file);
    let (before, after) = text.split_once(marker).unwrap();
    paper.write(
        file,
        format!(
            "{before}{marker}{number}{}",
            after.trim_start_matches(|c: char| c.is_ascii_digit())
        ),
    );
}

const KINDS: u32 = 12;

fn edit(paper: &Paper, kind: u32, random: &mut fastrand::Rng) {
    let number = random.u32(2..90);
    let append = |file: &str, text: String| paper.write(file, paper.read(file) + &text);
    match kind {
        0 => append("paper/prose.tex", format!("Sentence {number}.\n")),
        1 => append(
            "paper/prose.tex",
            format!("\\section{{S{number}}}\\newpage\n"),
        ),
        2 => renumber(paper, "templates/bar.tex.tera", " t", number),
        3 => renumber(paper, MANIFEST, "scale = ", number),
        4 => append("data/runs.csv", format!("{number}\n")),
        5 => renumber(paper, MAIN, "{w", number),
        6 => renumber(paper, "paper/own.sty", "{", number),
        7 => {
            let key = format!("k{}", paper.read("paper/refs.bib").len());
            append(
                "paper/refs.bib",
                BOOK.replace("euler", &key)
                    .replace("Euler", &format!("A{number}")),
            );
            append("paper/prose.tex", format!("\\cite{{{key}}}\n"));
        }
        8 if paper.has("paper/optional.tex") => paper.remove("paper/optional.tex"),
        8 => paper.write("paper/optional.tex", format!("Back {number}.")),
        9 => renumber(paper, "paper/refs.bib", "year=", 1700 + number),
        10 => {
            let file = *random
                .choice(&[
                    "paper/prose.tex",
                    "paper/word.tex",
                    "templates/bar.tex.tera",
                    "paper/own.sty",
                ])
                .unwrap();
            let good = paper.read(file);
            let pdf = paper.pdf();
            append(file, r"\oops".to_owned());
            paper.fails(&["build"]).says(&[file]);
            assert!(paper.pdf() == pdf);
            paper.write(file, good);
            edit(paper, 0, random);
        }
        _ => {
            edit(paper, random.u32(0..10), random);
            let mut build = paper
                .command(&["build"])
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            std::thread::sleep(std::time::Duration::from_millis(random.u64(10..700)));
            build.kill().unwrap();
            build.wait().unwrap();
            assert!(paper.text().contains("Sum"));
        }
    }
}

fn edits_match_clean_builds(seed: u64) {
    let paper = start();
    let mut random = fastrand::Rng::with_seed(seed);
    paper.build();
    let mut kinds: Vec<u32> = (0..KINDS).chain([8, 11]).collect();
    random.shuffle(&mut kinds);
    for (step, &kind) in kinds.iter().enumerate() {
        edit(&paper, kind, &mut random);
        paper.build();
        let clean = paper.copy_to("study");
        assert_eq!(
            paper.text(),
            clean.built_text(),
            "after {:?}",
            &kinds[..=step]
        );
        assert!(
            paper.pdf() == clean.pdf(),
            "the bytes differ after {:?}",
            &kinds[..=step]
        );
    }
}

#[test]
fn one_sequence_of_edits_matches_clean_builds() {
    edits_match_clean_builds(1);
}

#[test]
fn another_sequence_of_edits_matches_clean_builds() {
    edits_match_clean_builds(2);
}
