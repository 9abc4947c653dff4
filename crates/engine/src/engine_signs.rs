//! What a run of TeX shows about the engine that the document was written for.

use crate::log::LogMessage;
use std::path::PathBuf;
use texkiln_base::files;
use texkiln_base::text::pattern;
use texkiln_manifest::paper::Engine;

/// Words in an error that speak of an engine. The first that match are the likeliest.
const IN_ERRORS: [(&str, Engine); 5] = [
    (r"(?i)xe(?:la)?tex|\\Umath|\\Uchar", Engine::Xelatex),
    // Only LuaTeX finds TeX Live's fonts by their names.
    (
        r#"(?i)lua(?:la)?tex|\\directlua|\\latelua|The font "[^"]*" cannot be"#,
        Engine::Lualatex,
    ),
    (r"(?i)\bupla?tex|\bup-?tex", Engine::Uplatex),
    (r"(?i)\bpla?tex|\bp-?tex", Engine::Platex),
    (
        r"(?i)\bpdf(?:la)?tex\b|\\pdf[a-z]+ *$|Cannot determine size of graphic",
        Engine::Pdflatex,
    ),
];

/// The other engines that may suit the document better, likeliest first.
///
/// `errors` and `log` are those of a run of `engine`, and `read` are the files that it read.
pub fn suspected(
    engine: Engine,
    errors: &[LogMessage],
    log: &str,
    read: &[PathBuf],
) -> Vec<Engine> {
    let mut said = String::new();
    for error in errors {
        // The first line of the context ends with the command that TeX stumbled over.
        let last_word = error
            .context
            .first()
            .and_then(|line| line.split_whitespace().next_back());
        let culprit = last_word.filter(|_| error.text.starts_with("Undefined control sequence"));
        said += &format!("{} {}\n", error.text, culprit.unwrap_or_default());
    }
    // A package may print its demand in a frame of stars, and stop TeX without a word of its own.
    if said.contains("Emergency stop") {
        said.extend(
            log.split_inclusive('\n')
                .filter(|line| line.starts_with(" * ")),
        );
    }
    let is_said =
        |words: &str| !said.is_empty() && said.lines().any(|line| pattern(words).is_match(line));
    let mut suspects: Vec<Engine> = IN_ERRORS
        .iter()
        .filter(|(words, _)| is_said(words))
        .map(|(_, engine)| *engine)
        .collect();
    let has_read = |name: &str| read.iter().any(|file| files::name(file) == name);
    let loses_postscript = log.contains("Non-PDF special ignored") || !errors.is_empty();
    let uses_postscript = [
        "dvips.def",
        "pstricks.tex",
        "psfrag.sty",
        "epsf.tex",
        "epsf.sty",
    ]
    .into_iter()
    .any(has_read);
    if engine == Engine::Pdflatex && uses_postscript && loses_postscript {
        suspects.insert(0, Engine::Latex);
    }
    let takes_dvipdfmx = matches!(engine, Engine::Pdflatex | Engine::Latex);
    if takes_dvipdfmx && has_read("dvipdfmx.def") {
        suspects.push(Engine::LatexDvipdfmx);
    }
    suspects.retain(|suspect| *suspect != engine);
    suspects
}

/// Whether `errors` are about a font whose metrics TeX could make. One that fontspec seeks has none.
pub fn lacks_metrics(errors: &[LogMessage]) -> bool {
    let is_said = |words: &str| errors.iter().any(|error| error.text.contains(words));
    is_said("not loadable: Metric") && !is_said("fontspec Error")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::log::{self, Errors};

    fn after(engine: Engine, log: &str, read: &str) -> Vec<Engine> {
        suspected(
            engine,
            &log::parse(log, &[], Errors::Some),
            log,
            &[read.into()],
        )
    }

    #[test]
    fn an_error_that_names_engines_suggests_them() {
        let log = "! Fatal Package fontspec Error: The fontspec package requires either XeTeX or\n(fontspec)   LuaTeX.\n";
        assert_eq!(
            after(Engine::Pdflatex, log, ""),
            [Engine::Xelatex, Engine::Lualatex]
        );
        let log = "! Undefined control sequence.\nl.3 \\directlua\n {x}\n";
        assert_eq!(after(Engine::Xelatex, log, ""), [Engine::Lualatex]);
    }

    #[test]
    fn an_ordinary_error_in_a_line_about_engines_suggests_none() {
        let log = "! Undefined control sequence.\nl.3 We use XeLaTeX and \\oops\n";
        assert_eq!(after(Engine::Pdflatex, log, ""), []);
    }

    #[test]
    fn a_driver_for_dvi_counts_only_where_the_pdf_would_be_wrong() {
        assert_eq!(after(Engine::Pdflatex, "", "psfrag.sty"), []);
        assert_eq!(
            after(Engine::Pdflatex, "Non-PDF special ignored!", "psfrag.sty"),
            [Engine::Latex]
        );
        assert_eq!(
            after(Engine::Pdflatex, "", "dvipdfmx.def"),
            [Engine::LatexDvipdfmx]
        );
        assert_eq!(after(Engine::Xelatex, "", "dvipdfmx.def"), []);
    }
}
