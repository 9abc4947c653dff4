//! The fonts that a paper has chosen with `fontspec`, by whichever command. Its log names them.

use std::collections::BTreeMap;
use texkiln_base::files;
use texkiln_base::text::pattern;
use texkiln_build::stages::typeset::Typeset;

/// For each name as the paper gives it, whether it is that of a file.
pub(super) type ChosenFonts = BTreeMap<String, bool>;

/// Those of all documents.
pub(super) fn chosen(built: &Typeset) -> ChosenFonts {
    let jobs = built.documents().map(|document| &document.job);
    let logs = jobs.map(|job| files::read_lossy(&job.file_in(&job.work_folder(), "log")));
    in_log(&String::from_iter(logs))
}

fn in_log(log: &str) -> ChosenFonts {
    let log = pattern(r"\r?\n\(fontspec\) *").replace_all(log, " ");
    let creation = pattern(r"' created for font '(.*?)' with options (.*)");
    let mut fonts = ChosenFonts::new();
    for found in creation.captures_iter(&log) {
        let is_file = found[1].contains('.') || found[2].contains("Extension");
        *fonts.entry(found[1].to_owned()).or_default() |= is_file;
    }
    fonts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_may_run_over_lines_and_an_option_may_make_it_a_file() {
        let log = "Info: Font family 'A(0)' created for font 'Own\n(fontspec)    Sans' with options [].\n\
            Font family 'b(0)' created for\n(fontspec)  font 'b' with options\n(fontspec)  [Extension=.otf].";
        let expected = [("Own Sans".to_owned(), false), ("b".to_owned(), true)];
        assert_eq!(in_log(log), expected.into());
    }
}
