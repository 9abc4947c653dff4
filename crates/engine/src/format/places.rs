//! Where in the main file a format could end.

use std::path::PathBuf;
use texkiln_syntax::commands::{self, Reads};
use texkiln_syntax::includes::Figures;
use texkiln_syntax::source::{self, TexCommand};
use texkiln_syntax::walk;

/// The offsets in the main file at which TeX is asked whether it could dump a format.
pub struct DumpPlaces {
    /// In order. There is at least one.
    pub all: Vec<usize>,
    /// Where the format is to end if nothing stands in the way: after the last package.
    pub planned: usize,
}

impl DumpPlaces {
    /// The end of the text that TeX may have to read.
    pub fn last(&self) -> usize {
        self.all.last().copied().unwrap_or(self.planned)
    }
}

/// Whether `command` loads a package, or reads a file that does.
fn loads_code(command: &TexCommand, search: &[PathBuf]) -> bool {
    let has_loader = |(name, _): (&str, usize)| {
        let files = walk::file_with_parts(name, search, Figures::Skip);
        files
            .iter()
            .any(|(_, code)| source::commands(code).any(|inner| commands::loads_code(inner.name)))
    };
    commands::loads_code(command.name)
        || (commands::reads(command.name) == Some(Reads::Input)
            && command.argument().is_some_and(has_loader))
}

/// The places in the main file's `code`. `None` if it has no `\begin{document}`.
pub fn find(code: &str, search: &[PathBuf]) -> Option<DumpPlaces> {
    let end = source::preamble_end(code)?;
    let mut all = vec![end];
    let mut planned = end;
    for command in source::commands(&code[..end]).filter(|command| command.depth == 0) {
        let line = code[..command.start]
            .rsplit('\n')
            .next()
            .unwrap_or_default();
        if command.name == "endofdump" {
            all.retain(|&place| place < command.start);
            planned = command.start;
            all.push(planned);
            break;
        } else if loads_code(&command, search) && source::arguments_length(command.rest) > 0 {
            planned = command.end() + source::arguments_length(command.rest);
            all.push(planned);
            all.extend(line.trim().is_empty().then_some(command.start));
        } else if command.name == "fi"
            && !line.contains(r"\expandafter")
            && command.rest.trim_start().starts_with('\\')
        {
            all.push(command.end());
        }
    }
    all.sort_unstable();
    all.dedup();
    Some(DumpPlaces { all, planned })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn covered(preamble: &str) -> String {
        let code = format!("{preamble}\\begin{{document}}");
        code[..find(&code, &[]).unwrap().planned].to_owned()
    }

    #[test]
    fn the_format_ends_after_the_last_package_or_library() {
        let packages = r"\documentclass{a}\def\x{}\usepackage{b}[2020/01/01]\usetikzlibrary{c}";
        assert_eq!(
            covered(&format!(r"{packages}\newcommand\y{{\usepackage{{d}}}}")),
            packages
        );
    }

    #[test]
    fn the_author_can_end_it_earlier() {
        assert_eq!(
            covered(r"\documentclass{a}\endofdump\usepackage{b}"),
            r"\documentclass{a}"
        );
    }

    #[test]
    fn a_file_without_a_body_has_no_format() {
        assert!(find(r"\documentclass{a}\input{rest}", &[]).is_none());
    }
}
