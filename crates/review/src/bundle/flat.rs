//! Makes a bundle flat, as journals ask: one `.tex` file, and no folders.

use super::archive::Contents;
use super::names;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;
use texkiln_base::files;
use texkiln_base::text::pattern;
use texkiln_syntax::commands::{self, Reads};
use texkiln_syntax::includes::Figures;
use texkiln_syntax::includes::NamedFile;
use texkiln_syntax::source::{self, Source, TexCommand};
use texkiln_syntax::walk::{self, Include, Part, Reach};

/// The kinds of file that may name others.
const CODE: [&str; 8] = ["tex", "sty", "cls", "pgf", "tikz", "pdf_tex", "cfg", "def"];

/// How the other `.tex` files get into the main one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Merging {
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
    source::replaced(
        text,
        0..text.len(),
        paths.find_iter(&code).filter_map(edit).collect(),
    )
}

/// Which files stand in place of the commands that read them.
#[derive(Default)]
struct Merger {
    merged: BTreeSet<String>,
    /// The files that some command still reads.
    kept: BTreeSet<String>,
}

impl Merger {
    /// What stands in place of an include in this `code`, and for which stretch.
    fn replacement(&mut self, include: &Include, code: &str) -> Option<(Range<usize>, String)> {
        let Include {
            span, way, part, ..
        } = include;
        // An argument is read before its commands can change how text is read.
        let needs_own_file = pattern(
            r"(?:^|[^\\])#|\\(?:catcode|makeat|verb|ProvidesFile|documentclass)|\\begin\{(?:verbatim|lstlisting|minted)",
        );
        let is_fragile = (include.is_in_group || *way == Reads::Figure)
            && needs_own_file.is_match(&part.text[part.read.clone()]);
        if matches!(way, Reads::InputIfExists | Reads::Subfile)
            || is_fragile
            || part.may_end_early
            || part.is_inner_document
        {
            self.kept.extend(
                part.with_all_parts()
                    .iter()
                    .map(|kept| files::name(&kept.file)),
            );
            return None;
        }
        let mut body = part.inner_text(self.replacements(part));
        if !body.is_empty() && !body.ends_with('\n') {
            body.push('\n');
        }
        self.merged.insert(files::name(&part.file));
        let end = span.end;
        let before = code[..span.start]
            .rsplit('\n')
            .next()
            .unwrap_or_default()
            .trim();
        let after = code[end..].split_inclusive('\n').next().unwrap_or_default();
        let body = if commands::has_role(&include.command, commands::Role::StartsPage) {
            format!("\\clearpage\n{body}\\clearpage\n")
        } else if *way == Reads::Figure {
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
        Some((span.start..end, format!("{opening}{body}{closing}")))
    }

    fn replacements(&mut self, part: &Part) -> Vec<(Range<usize>, String)> {
        // Text that TeX passes over stays, and so counts for the spaces around a command.
        let code = source::code(&part.text);
        let includes = part.includes.iter();
        includes
            .filter_map(|include| self.replacement(include, &code))
            .collect()
    }

    /// The file `main` with the other `texts` in place.
    fn merge(&mut self, main: &str, texts: &BTreeMap<String, String>) -> String {
        // There are no folders any more, so that of an `\import` does not count.
        let open = |named: &NamedFile| {
            let name = files::with_slashes(&named.name);
            let names = [format!("{name}.tex"), name];
            let (name, text) = names.iter().find_map(|name| texts.get_key_value(name))?;
            Some((name.into(), text.clone()))
        };
        let whole = walk::document(
            main.as_ref(),
            &texts[main],
            &open,
            Reach::Read,
            Figures::Follow,
        );
        source::replaced(&whole.text, 0..whole.text.len(), self.replacements(&whole))
    }
}

/// The flat form of `contents`. `mains` are the files of its documents, the paper first.
pub(super) fn flatten(contents: &Contents, mains: &[String], merging: Merging) -> Contents {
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
        let mut merger = Merger::default();
        let text = match merging {
            Merging::InPlace => merger.merge(main, &texts),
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
