//! Moves an edited definition from the preamble into the body, just before the page that is wanted.
//!
//! TeX then need not start the document again, which takes several times as long as a page.

use crate::view::shown_pdf::ShownPdf;
use std::path::Path;
use texkiln_base::files;
use texkiln_checkpoints::{Script, common_ends};
use texkiln_syntax::includes::Figures;
use texkiln_syntax::outline::Place;
use texkiln_syntax::source::{self, TexCommand, Texts};
use texkiln_syntax::walk;

/// Each command that can be given again later, with the one that then does so.
const REPEATED: [(&str, &str); 7] = [
    ("newcommand", "renewcommand"),
    ("renewcommand", "renewcommand"),
    ("DeclareRobustCommand", "DeclareRobustCommand"),
    ("def", "def"),
    ("gdef", "gdef"),
    ("title", "title"),
    ("date", "date"),
];

/// The name that `command` defines, and the offset at which it ends.
fn definition<'a>(command: &TexCommand<'a>) -> Option<(&'a str, usize)> {
    REPEATED.iter().find(|(name, _)| *name == command.name)?;
    if ["title", "date"].contains(&command.name) {
        return Some((command.name, command.argument()?.1));
    }
    let name = command.target()?;
    let after_name = command.rest.find(name)? + name.len();
    let rest = &command.rest[after_name..];
    let arguments = rest.find(['{', '['])?;
    let length = source::arguments_length(&rest[arguments..]);
    (length > 0).then_some((name, command.end() + after_name + arguments + length))
}

/// The name and the new code of the one definition in which two preambles differ.
fn changed_definition(old: &str, new: &str) -> Option<(String, String)> {
    let [start, same_end] = common_ends(old, new);
    let [old_code, new_code] = [old, new].map(source::code);
    let earlier = source::commands(&new_code).take_while(|command| command.start < start);
    let command = earlier
        .filter(|command| command.depth == 0 && definition(command).is_some())
        .last()?;
    let (name, end) = definition(&command)?;
    let (old_name, old_end) = definition(&TexCommand::at(&old_code, command.start))?;
    let rest = new.len() - end;
    (name == old_name && rest == old.len() - old_end && rest <= same_end).then_some(())?;
    let (_, again) = REPEATED.iter().find(|(own, _)| *own == command.name)?;
    let code = format!(r"\{again}{}", &new[command.end()..end]);
    let has_own_letters =
        source::commands(&code).any(|inner| inner.name.contains('@') && inner.name.len() > 1);
    let [before, after] = if has_own_letters {
        [r"\makeatletter", r"\makeatother"]
    } else {
        [""; 2]
    };
    Some((name.to_owned(), format!("{before}{code}{after}%\n")))
}

/// Whether TeX reads `place`, in a file with this `text`, before the document begins.
pub(super) fn is_in_preamble(script: &Script, place: &Place, text: &str) -> bool {
    if place.file == script.outline.main {
        return !text[..place.offset].contains(r"\begin{document}");
    }
    let code = &script.outline.main_file().code;
    let preamble = &code[..source::preamble_end(code).unwrap_or(0)];
    let is_named = preamble.contains(&files::stem(&place.file));
    let included = || walk::included_files(preamble, &script.job.search, Figures::Skip);
    files::is_one_of(&place.file, &["sty", "cls"])
        || (is_named && included().iter().any(|(file, _)| *file == place.file))
}

/// The start of a paragraph shortly before the page `number`, in the text that was built.
fn paragraph_before(shown: &ShownPdf, number: usize) -> Option<Place> {
    let page = number - 2;
    let count = shown.map.page(page)?.words.len();
    // The last words of a page may be its foot.
    let date = (0..count * 7 / 8)
        .rev()
        .find_map(|word| shown.map.dates(page, word).pop())?;
    let built = shown.script.outline.files.get(&date.file)?;
    let end: usize = built
        .source
        .text
        .split_inclusive('\n')
        .take(date.line - 1)
        .map(str::len)
        .sum();
    Some(Place {
        offset: *built.breaks.iter().rfind(|start| **start <= end)?,
        file: date.file,
    })
}

/// `texts` with the preamble that was built, and with the definition that has changed in `edited`
/// at the returned place: before the page `number`, or else at the start of the body.
pub(super) fn moved_into_body(
    shown: &ShownPdf,
    texts: &Texts,
    edited: &Path,
    number: Option<usize>,
) -> Option<(Texts, Place)> {
    let outline = &shown.script.outline;
    let built = outline.files.get(edited)?;
    let new = &texts[edited];
    let ends = if edited == outline.main {
        [
            source::preamble_end(&built.code)?,
            source::preamble_end(&source::code(new))?,
        ]
    } else {
        [built.code.len(), new.len()]
    };
    let old = &built.source.text[..ends[0]];
    let (name, code) = changed_definition(old, &new[..ends[1]])?;
    // Of two definitions, only TeX knows which counts.
    let all = outline.all_code().flat_map(source::commands);
    let count = all
        .filter_map(|command| definition(&command))
        .filter(|(own, _)| *own == name)
        .count();
    (count == 1).then_some(())?;

    let mut texts = texts.clone();
    texts.insert(edited.to_owned(), [old, &new[ends[1]..]].concat().into());
    let main = outline.main_file();
    let body = source::preamble_end(&main.code)?;
    let start = || {
        Some(Place {
            file: outline.main.clone(),
            offset: *main.breaks.iter().find(|start| **start > body)?,
        })
    };
    let place = number
        .and_then(|number| paragraph_before(shown, number))
        .or_else(start)?;
    let built = &outline.files[&place.file].source.text;
    let now = texts.get(&place.file).map_or(built.as_str(), |text| text);
    let rest = now.strip_prefix(&built[..place.offset])?;
    let text = [&built[..place.offset], &code, rest].concat();
    texts.insert(place.file.clone(), text.into());
    Some((texts, place))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moved(text: &str) -> Option<String> {
        let [old, new] = ["", "x"]
            .map(|typed| format!("\\def\\a{{1}}\n{text}\n\\usepackage{{b}}").replace('|', typed));
        changed_definition(&old, &new).map(|(_, code)| code)
    }

    #[test]
    fn an_edit_inside_one_definition_is_given_again() {
        for (text, code) in [
            (r"\newcommand{\m}[1]{P|#1}", r"\renewcommand{\m}[1]{Px#1}"),
            (r"\newcommand*\m{\def\n{|}}", r"\renewcommand*\m{\def\n{x}}"),
            (
                r"\def\m#1{\a@b|}",
                r"\makeatletter\def\m#1{\a@bx}\makeatother",
            ),
            (r"\title[Short]{On |}", r"\title[Short]{On x}"),
        ] {
            assert_eq!(moved(text), Some(format!("{code}%\n")));
        }
    }

    #[test]
    fn any_other_edit_is_not() {
        for text in [
            r"\newcommand{\m|}{P}",
            r"\title{T} \author{|}",
            r"\AtBeginDocument{\def\m{|}}",
        ] {
            assert_eq!(moved(text), None, "{text}");
        }
    }
}
