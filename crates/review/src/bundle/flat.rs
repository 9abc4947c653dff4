//! Makes a bundle flat, as journals ask: one `.tex` file, and no folders.

use super::archive::Contents;
use super::names;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;
use texkiln_base::files;
use texkiln_base::text::pattern;
use texkiln_syntax::commands::{self, Reads};
use texkiln_syntax::includes::{self, Figures};
use texkiln_syntax::source::{self, Source, TexCommand};

const DEEPEST_INCLUDE: usize = 15;
/// The kinds of file that may name others.
const CODE: [&str; 8] = ["tex", "sty", "cls", "pgf", "tikz", "pdf_tex", "cfg", "def"];

/// How the other `.tex` files get into the main one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Merging {
    /// Each stands in place of its `\input`, where that can be done. The rest is embedded.
    InPlace,
    /// Each is written out by a `filecontents` at the top. That changes nothing that TeX reads.
    Embedded,
}

/// The name at the top of each file. It keeps its last part, unless another has that too.
fn flat_names(contents: &Contents) -> BTreeMap<String, String> {
    let last = |name: &String| files::name(Path::new(name));
    let flat = |name: &String| {
        let has_twin = contents
            .keys()
            .any(|other| other != name && last(other) == last(name));
        (
            name.clone(),
            if has_twin {
                names::at_top(name)
            } else {
                last(name)
            },
        )
    };
    contents.keys().map(flat).collect()
}

/// What a source must say for the path `written`, if that leads into a folder.
fn flat_path(written: &str, names: &BTreeMap<String, String>) -> Option<String> {
    let written = written.trim().trim_start_matches("./");
    let without_extension = |name: &str| {
        name.rsplit_once('.')
            .map_or(name, |(stem, _)| stem)
            .to_owned()
    };
    let forms = names.iter().flat_map(|(old, new)| {
        [
            [old.clone(), new.clone()],
            [old, new].map(|name| without_extension(name)),
        ]
    });
    let forms: Vec<[String; 2]> = forms.collect();
    let exact = forms.iter().find(|[old, _]| old == written);
    // `\graphicspath` and `\import` add folders in front.
    let found = exact.or_else(|| {
        forms
            .iter()
            .find(|[old, _]| old.ends_with(&format!("/{written}")))
    });
    if let Some([_, new]) = found {
        return Some(new.clone()).filter(|new| new != written);
    }
    // A macro may put the rest of the name together.
    let (folder, rest) = written.rsplit_once('/')?;
    let is_ours = names
        .keys()
        .any(|old| format!("/{old}").contains(&format!("/{folder}/")));
    is_ours.then(|| rest.to_owned())
}

fn replaced(text: &str, edits: Vec<(Range<usize>, String)>) -> String {
    let mut result = String::new();
    let mut copied = 0;
    for (range, new) in edits {
        if range.start >= copied {
            result.extend([&text[copied..range.start], &new]);
            copied = range.end;
        }
    }
    result + &text[copied..]
}

/// `text` with each path of a file of the bundle made flat.
fn with_flat_paths(text: &str, names: &BTreeMap<String, String>) -> String {
    let code = source::code(text);
    let takes_file = |command: &TexCommand| commands::reads(command.name).is_some();
    let named: BTreeSet<usize> = source::commands(&code)
        .filter(takes_file)
        .filter_map(|command| Some(command.argument()?.1))
        .collect();
    let paths = pattern(r"[^\s{}\[\],=]+");
    let edit = |found: regex_lite::Match| {
        let start = found
            .as_str()
            .strip_prefix(r"\input")
            .map_or(found.start(), |_| found.end());
        let is_path = found.as_str().contains('/') || named.contains(&(found.end() + 1));
        let is_argument =
            code[..start].ends_with(['{', ',', '=']) || code[..start].ends_with(r"\input ");
        let new = flat_path(&code[start..found.end()], names).filter(|_| is_path && is_argument)?;
        Some((found.range(), new))
    };
    replaced(text, paths.find_iter(&code).filter_map(edit).collect())
}

/// `text` up to the end of the line with its `\endinput`, and with a line end.
fn readable_part(text: &str) -> String {
    let code = source::code(text);
    let is_end = |command: &TexCommand| {
        command.name == "endinput"
            && command.depth == 0
            && code[..command.start]
                .rsplit('\n')
                .next()
                .is_some_and(|before| before.trim().is_empty())
    };
    let end = source::commands(&code)
        .find(is_end)
        .map_or(text.len(), |command| command.start);
    let text = &text[..end];
    if text.is_empty() || text.ends_with('\n') {
        text.to_owned()
    } else {
        format!("{text}\n")
    }
}

struct Merger<'a> {
    texts: &'a BTreeMap<String, String>,
    merged: BTreeSet<String>,
    /// The files that some command still reads.
    kept: BTreeSet<String>,
}

impl Merger<'_> {
    /// What stands in place of `command`, and up to which offset.
    fn replacement(
        &mut self,
        command: &TexCommand,
        code: &str,
        depth: usize,
    ) -> Option<(Range<usize>, String)> {
        let way = commands::reads(command.name)?;
        let (name, end) = match way {
            Reads::Import | Reads::SubImport => {
                let (_, end) = command.argument()?;
                let name = source::group(&code[end..])?;
                (name, end + name.len() + 2)
            }
            _ => includes::included(command, Figures::Follow)?,
        };
        let (name, text) = [format!("{name}.tex"), name.to_owned()]
            .iter()
            .find_map(|name| self.texts.get_key_value(name))?;
        let name = name.clone();
        // An argument is read before its commands can change how text is read.
        let needs_own_file = pattern(
            r"#|\\(?:catcode|makeat|verb|endinput|ProvidesFile|documentclass)|\\begin\{(?:verbatim|lstlisting|minted)",
        );
        let text = readable_part(text);
        let is_fragile =
            (command.depth > 0 || way == Reads::Figure) && needs_own_file.is_match(&text);
        if matches!(way, Reads::InputIfExists | Reads::Subfile)
            || is_fragile
            || text.contains(r"\endinput")
            || depth > DEEPEST_INCLUDE
        {
            self.kept.insert(name);
            return None;
        }
        let body = self.merge(&text, depth + 1);
        self.merged.insert(name);
        let before = code[..command.start]
            .rsplit('\n')
            .next()
            .unwrap_or_default()
            .trim();
        let after = code[end..].split_inclusive('\n').next().unwrap_or_default();
        let body = if commands::has_role(command.name, commands::Role::StartsPage) {
            format!("\\clearpage\n{body}\\clearpage\n")
        } else if way == Reads::Figure {
            format!("\\leavevmode\\hbox{{\\ignorespaces\n{body}\\unskip\\unskip}}%\n")
        } else {
            body
        };
        let opening = if before.is_empty() { "" } else { "%\n" };
        // A space after the command counts besides the one that ends the file.
        let is_in_text = !before.is_empty() || !after.trim().is_empty();
        let closing = if is_in_text && after.starts_with(char::is_whitespace) {
            r"\space"
        } else {
            ""
        };
        let is_alone = !is_in_text && !after.is_empty();
        let end = if is_alone { end + after.len() } else { end };
        Some((command.start..end, format!("{opening}{body}{closing}")))
    }

    fn merge(&mut self, text: &str, depth: usize) -> String {
        let code = source::code(text);
        let edits =
            source::commands(&code).filter_map(|command| self.replacement(&command, &code, depth));
        replaced(text, edits.collect())
    }
}

/// The flat form of `contents`. `mains` are the files of its documents, the paper first.
pub fn flatten(contents: &Contents, mains: &[String], merging: Merging) -> Contents {
    let names = flat_names(contents);
    let mut flat = Contents::new();
    let mut texts = BTreeMap::new();
    for (name, content) in contents {
        let source =
            files::is_one_of(Path::new(name), &CODE).then(|| Source::from_bytes(content.clone()));
        let mended = source.map(|source| source.encode(&with_flat_paths(&source.text, &names)));
        let content = mended.unwrap_or_else(|| content.clone());
        if name.ends_with(".tex") {
            // Files may differ in their encodings, so each byte stands as one character.
            texts.insert(
                names[name].clone(),
                content.into_iter().map(char::from).collect::<String>(),
            );
        } else {
            flat.insert(names[name].clone(), content);
        }
    }
    for main in mains {
        let mut merger = Merger {
            texts: &texts,
            merged: BTreeSet::new(),
            kept: BTreeSet::new(),
        };
        let text = match merging {
            Merging::InPlace => merger.merge(&texts[main], 0),
            Merging::Embedded => texts[main].clone(),
        };
        let is_wanted = |name: &String| {
            !mains.contains(name) && (!merger.merged.contains(name) || merger.kept.contains(name))
        };
        let embedded = texts.iter().filter(|(name, _)| is_wanted(name)).map(|(name, text)| {
            let end = if text.ends_with('\n') { "" } else { "\n" };
            format!("\\begin{{filecontents*}}[overwrite]{{{name}}}\n{text}{end}\\end{{filecontents*}}\n")
        });
        let whole = embedded.collect::<String>() + &text;
        flat.insert(main.clone(), whole.chars().map(|c| c as u8).collect());
    }
    flat
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flat(files: &[(&str, &str)]) -> (Vec<String>, String) {
        let contents = files
            .iter()
            .map(|(name, text)| (name.to_string(), text.as_bytes().to_vec()))
            .collect();
        let flat = flatten(&contents, &["m.tex".into()], Merging::InPlace);
        (
            flat.keys().cloned().collect(),
            String::from_utf8(flat["m.tex"].clone()).unwrap(),
        )
    }

    #[test]
    fn a_part_takes_the_place_of_its_command_and_makes_no_new_paragraph() {
        let (names, main) = flat(&[
            ("m.tex", "a\n\\input{s/p}\nb \\input{s/p} c"),
            ("s/p.tex", "é\n\\endinput\nx"),
        ]);
        assert_eq!(
            (names, main.as_str()),
            (vec!["m.tex".to_owned()], "a\né\nb %\né\n\\space c")
        );
    }

    #[test]
    fn files_of_one_name_keep_their_folders_in_it() {
        let text = r"\includegraphics{a/f} \includegraphics{b/f.pdf} \def\g#1{\includegraphics{c/#1}} and/or";
        let (names, main) = flat(&[
            ("m.tex", text),
            ("a/f.pdf", ""),
            ("b/f.pdf", ""),
            ("c/h.png", ""),
        ]);
        assert_eq!(names, ["a-f.pdf", "b-f.pdf", "h.png", "m.tex"]);
        assert_eq!(
            main,
            r"\includegraphics{a-f} \includegraphics{b-f.pdf} \def\g#1{\includegraphics{#1}} and/or"
        );
    }

    #[test]
    fn a_file_that_only_a_macro_names_is_written_out_at_the_top() {
        let (_, main) = flat(&[("m.tex", r"\input{\x}"), ("p.tex", "text")]);
        assert!(main.starts_with("\\begin{filecontents*}[overwrite]{p.tex}\ntext\n\\end"));
    }
}
