//! What a run of TeX shows to be wanted: the files that it missed, and the programs that it asks for.

use std::collections::BTreeSet;
use texkiln_base::files;
use texkiln_engine::cause::{self, Cause};
use texkiln_engine::log::LogMessage;
use texkiln_engine::workspace::AuxFiles;
use texkiln_syntax::source;

/// The files and programs that a run with these `errors` and `aux_files` needs. It may have some.
pub(crate) fn of(errors: &[LogMessage], aux_files: &AuxFiles) -> BTreeSet<String> {
    let mut wanted = BTreeSet::new();
    for error in errors {
        match cause::of_error(error) {
            Cause::MissingFile(file) => drop(wanted.insert(file)),
            _ => wanted.extend(cause::file_behind(error)),
        }
    }
    for (name, content) in aux_files {
        let text = String::from_utf8_lossy(content);
        let programs: &[&str] = match files::extension(name).as_str() {
            "bcf" => &["biber"],
            "idx" => &["makeindex"],
            "xdy" => &["xindy"],
            "aux" if text.contains("\n\\glsxtr@resource{") => &["bib2gls", "java"],
            "aux" if text.contains(r"\bibdata") => &["bibtex"],
            _ => &[],
        };
        wanted.extend(programs.iter().map(|program| (*program).to_owned()));
        wanted.extend(
            source::arguments(&text, "bibstyle")
                .map(|style| format!("{}.bst", style.trim_end_matches(".bst"))),
        );
    }
    // A package has no file in a folder of the author's, and no odd name.
    wanted.retain(|name| texkiln_manifest::names::is_plain_name(name));
    wanted
}

#[cfg(test)]
mod tests {
    use super::*;
    use texkiln_engine::log::{self, Errors};

    fn wanted(log: &str, aux: &str) -> Vec<String> {
        Vec::from_iter(of(
            &log::parse(log, &[], Errors::Some),
            &[("a.aux".into(), aux.into())].into(),
        ))
    }

    #[test]
    fn packages_fonts_languages_and_libraries_are_wanted_by_their_files() {
        for (error, file) in [
            ("LaTeX Error: File `a.sty' not found.", "a.sty"),
            (
                r"Font \T1/b/m/n/10=b8t at 10.0pt not loadable: Metric (TFM) file not found.",
                "b8t.tfm",
            ),
            (
                "Package babel Error: Unknown option 'polish'. Either you misspelled it",
                "polish.ldf",
            ),
            (
                "Package fontenc Error: Encoding file `t2aenc.def' not found.",
                "t2aenc.def",
            ),
            (
                "pdfTeX error (font expansion): auto expansion is only possible with scalable fonts.",
                "sfrm0900.pfb",
            ),
            (
                "Package tikz Error: I did not find the tikz library 'cd'. I looked for",
                "tikzlibrarycd.code.tex",
            ),
        ] {
            assert_eq!(wanted(&format!("! {error}\n"), ""), [file]);
        }
    }

    #[test]
    fn a_style_is_wanted_and_a_figure_in_a_folder_is_not() {
        assert_eq!(
            wanted(
                "! LaTeX Error: File `figs/a' not found.\n",
                r"\bibstyle{own}"
            ),
            ["own.bst"]
        );
    }
}
