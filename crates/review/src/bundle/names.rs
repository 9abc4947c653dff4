//! File names that arXiv accepts, and the edits that make the sources use them.

use std::ops::Range;
use texkiln_syntax::commands::{Reads, reads};
use texkiln_syntax::source::{self, commands};

/// arXiv's rule for file names, for use in hints.
pub(crate) const RULE: &str =
    "arXiv allows only a-z A-Z 0-9 _ + - . , = in file names, and no hidden files";

/// Whether the argument of a command is a file name even when it has neither a folder nor an
/// extension.
fn names_a_file(command: &str) -> bool {
    reads(command)
        .is_some_and(|way| !matches!(way, Reads::Import | Reads::SubImport | Reads::Database))
}

/// `path` inside the bundle: relative, not hidden, and of the allowed characters.
pub(crate) fn acceptable(path: &str) -> String {
    let part = |part: &str| match part {
        ".." => "up".to_owned(),
        _ => {
            let part = part.replace(
                |c: char| !c.is_ascii_alphanumeric() && !"_+-.,=".contains(c),
                "_",
            );
            part.strip_prefix('.')
                .map_or(part.clone(), |hidden| format!("_{hidden}"))
        }
    };
    path.trim_start_matches('/')
        .split('/')
        .filter(|part| *part != ".")
        .map(part)
        .collect::<Vec<String>>()
        .join("/")
}

/// The name that an `\include`d file gets at the top, since arXiv cannot write its `.aux`
/// elsewhere.
pub(crate) fn at_top(path: &str) -> String {
    acceptable(path).replace('/', "-")
}

/// Whether `written` could be how a source names the file `old`: its end, or one of its folders.
fn refers_to(written: &str, old: &str) -> bool {
    let written = written.trim_start_matches("./");
    let ends_it = |old: &str| old == written || old.ends_with(&format!("/{written}"));
    let stem = old.rsplit_once('.').map_or(old, |(stem, _)| stem);
    !written.is_empty()
        && (ends_it(old) || ends_it(stem) || (written.ends_with('/') && old.starts_with(written)))
}

/// `text` with the references to `renamed` files and to included parts mended, and without
/// `\pdfoutput` and `\tikzexternalize`, neither of which arXiv can follow.
pub(crate) fn mend(text: &str, renamed: &[&str]) -> String {
    let code = source::code(text);
    let mut edits: Vec<(Range<usize>, String)> = Vec::new();
    let mut named_by_command: Vec<usize> = Vec::new();
    for command in commands(&code) {
        if command.name == "pdfoutput" {
            let setting = texkiln_base::text::pattern(r"^(\s*=\s*| *)\d+")
                .find(command.rest)
                .filter(|_| !code[..command.start].trim_end().ends_with(r"\ifnum"));
            edits.extend(setting.map(|setting| {
                (
                    command.start..command.start + r"\pdfoutput".len() + setting.end(),
                    r"\relax".to_owned(),
                )
            }));
        } else if command.name == "tikzexternalize" {
            let end = code.len() - command.rest.len() + source::arguments_length(command.rest);
            edits.push((command.start..end, r"\relax".to_owned()));
        } else if let Some((argument, end)) =
            command.argument().filter(|_| names_a_file(command.name))
        {
            let range = end - 1 - argument.len()..end - 1;
            named_by_command.push(range.start);
            if matches!(reads(command.name), Some(Reads::Part | Reads::PartList)) {
                edits.push((
                    range,
                    argument
                        .split(',')
                        .map(|part| at_top(part.trim().trim_matches('"')))
                        .collect::<Vec<_>>()
                        .join(","),
                ));
            }
        }
    }
    for (opening, _) in code.match_indices('{').filter(|_| !renamed.is_empty()) {
        let start = opening + 1;
        let Some(length) = code[start..]
            .find(['{', '}'])
            .filter(|length| code[start + length..].starts_with('}'))
        else {
            continue;
        };
        // The argument is one name, or else a list of them.
        let mut next = start;
        let items = code[start..start + length].split(',').map(|item| {
            next += item.len() + 1;
            next - item.len() - 1..next - 1
        });
        for range in std::iter::once(start..start + length).chain(items) {
            let written = code[range.clone()].trim().replace('"', "");
            let looks_like_file = written.contains(['/', '.']) || named_by_command.contains(&start);
            let is_edited = edits.iter().any(|(other, _)| other.contains(&range.start));
            if looks_like_file && !is_edited && renamed.iter().any(|old| refers_to(&written, old)) {
                edits.push((range, acceptable(&written)));
            }
        }
    }
    edits.sort_by_key(|(range, _)| range.start);
    edits.dedup_by(|(later, _), (earlier, _)| later.start < earlier.end);
    let mut mended = text.to_owned();
    edits
        .into_iter()
        .rev()
        .for_each(|(range, replacement)| mended.replace_range(range, &replacement));
    mended
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_loses_what_arxiv_refuses() {
        assert_eq!(acceptable("./../my figs/.a(1).png"), "up/my_figs/_a_1_.png");
    }

    #[test]
    fn a_renamed_file_is_mended_where_it_is_named_and_not_in_prose() {
        let text = r"\includegraphics{a b} \emph{a b} \include{sub/part}";
        assert_eq!(
            mend(text, &["a b.png"]),
            r"\includegraphics{a_b} \emph{a b} \include{sub-part}"
        );
    }

    #[test]
    fn pdfoutput_may_be_tested_but_not_set() {
        assert_eq!(
            mend(r"\pdfoutput = 1 \ifnum\pdfoutput=0", &[]),
            r"\relax \ifnum\pdfoutput=0"
        );
    }
}
