//! The headings of a paper. The sources propose them, and the pages say which were set, and in what words.

use serde::Serialize;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use texkiln_pdf::source_map::SourceMap;
use texkiln_pdf::words::Word;
use texkiln_syntax::commands;
use texkiln_syntax::includes::Figures;
use texkiln_syntax::outline::Outline;
use texkiln_syntax::source::{self, TexCommand};
use texkiln_syntax::walk::{self, Part, Reach};

/// From the highest level down.
const HEADINGS: [&str; 5] = ["part", "chapter", "section", "subsection", "frametitle"];
/// A heading's number has at most this many words, as in "Appendix A".
const WORDS_OF_A_NUMBER: usize = 2;

/// One entry of the outline.
#[derive(Serialize)]
pub(crate) struct Heading {
    title: String,
    /// 0 for the highest level that the paper has.
    level: usize,
    page: usize,
    /// In points from the top of the page.
    y: f32,
}

fn is_definition(name: &str) -> bool {
    commands::has_role(name, commands::Role::NewCommand) || commands::redefines(name)
}

/// The level of each command that makes a heading, the author's own included.
fn levels<'a>(parts: &[&'a Part]) -> BTreeMap<&'a str, usize> {
    let mut levels = BTreeMap::from_iter(HEADINGS.into_iter().zip(0..));
    let all = parts.iter().flat_map(|part| source::commands(&part.code));
    for command in all.filter(|command| is_definition(command.name)) {
        let Some(name) = command.target() else {
            continue;
        };
        let after_name = command.rest.split_once(name).map_or("", |(_, rest)| rest);
        let body = after_name
            .find('{')
            .and_then(|at| source::group(&after_name[at..]));
        let called = source::commands(body.unwrap_or_default())
            .find_map(|inner| levels.get(inner.name).copied());
        levels.extend(
            called
                .filter(|_| !levels.contains_key(name))
                .map(|level| (name, level)),
        );
    }
    levels
}

/// The level and the stretch of the title, if `command` makes a heading.
fn proposed(command: &TexCommand, levels: &BTreeMap<&str, usize>) -> Option<(usize, Range<usize>)> {
    let (mut title, mut end) = command.argument()?;
    if command.is("begin", "frame") {
        let rest = TexCommand {
            name: "",
            start: end - 1,
            rest: &command.rest[end - command.end()..],
            depth: 0,
        };
        (title, end) = rest.argument()?;
    }
    let name = if command.is("begin", "frame") {
        "frametitle"
    } else {
        command.name
    };
    let level = *levels.get(name).filter(|_| !title.contains('#'))?;
    Some((level, end - 1 - title.len()..end - 1))
}

/// The indexes of the words in the same row as that at `index`.
fn row_around(words: &[Word], index: usize) -> Range<usize> {
    let start = words[..index]
        .iter()
        .rposition(|word| word.ends_line)
        .map_or(0, |end| end + 1);
    let length = words[index..].iter().position(|word| word.ends_line);
    start..length.map_or(words.len(), |length| index + length + 1)
}

/// The words as one text. An index stands right at its letter.
fn joined(words: &[Word]) -> String {
    let mut text = String::new();
    for (index, word) in words.iter().enumerate() {
        let earlier = index.checked_sub(1).map(|earlier| &words[earlier]);
        let is_apart = |earlier: &Word| {
            earlier.ends_line || word.area[0] - earlier.area[0] - earlier.area[2] > 1.5
        };
        text += if earlier.is_some_and(is_apart) {
            " "
        } else {
            ""
        };
        text += &word.text;
    }
    text
}

/// The page and the words with which this `title` of `file` was set, if it was.
fn printed(
    map: &SourceMap,
    file: &Path,
    title: Range<usize>,
    line: usize,
) -> Option<(usize, Range<usize>)> {
    let is_inside = |page: usize, index: usize| {
        let written = map
            .word_source(page, index)
            .filter(|written| written.file == file)?;
        Some(title.contains(&written.span?.start))
    };
    // A title that is all macros or formulas is known by its line alone.
    let (page, first) = map
        .printed_word(file, title.clone())
        .filter(|(page, first)| is_inside(*page, *first) == Some(true))
        .or_else(|| {
            map.first_word_dated(file, line)
                .filter(|(page, first)| is_inside(*page, *first).is_none())
        })?;
    let words = &map.page(page)?.words;
    let Range { mut start, mut end } = row_around(words, first);
    while end < words.len() && is_inside(page, end) == Some(true) {
        end = row_around(words, end).end;
    }
    // The text may go on in the heading's row.
    end = (first + 1..end)
        .find(|index| is_inside(page, *index) == Some(false))
        .unwrap_or(end);
    if let Some(above) = start.checked_sub(1).map(|last| row_around(words, last)) {
        let is_its_number = above.len() == WORDS_OF_A_NUMBER
            && words[above.start].area[3] > 14.0
            && above.clone().all(|index| is_inside(page, index).is_none());
        start = if is_its_number { above.start } else { start };
    }
    Some((page, start..end))
}

/// The headings that TeX set, in the order of the pages.
pub(crate) fn of(
    map: &SourceMap,
    outline: &Outline,
    search: &[std::path::PathBuf],
) -> Vec<Heading> {
    let on_disk = walk::on_disk(search);
    let as_built = |named: &_| {
        let (file, text) = on_disk(named)?;
        let file = texkiln_base::files::normalize(&file);
        let text = map.source(&file).map_or(text, str::to_owned);
        Some((file, text))
    };
    let text = &outline.main_file().source.text;
    let whole = walk::document(&outline.main, text, &as_built, Reach::Read, Figures::Skip);
    let parts = whole.with_all_parts();
    let levels = levels(&parts);
    let mut headings = Vec::new();
    for Part { file, code, .. } in parts {
        let heading = |command: TexCommand| {
            let (level, title) = proposed(&command, &levels)?;
            let line = texkiln_base::diagnostic::line_at(code, title.end);
            let (page, stretch) = printed(map, file, title, line)?;
            let words = &map.page(page)?.words[stretch];
            Some(Heading {
                title: joined(words),
                level,
                page: page + 1,
                y: words[0].area[1],
            })
        };
        headings.extend(source::commands(code).filter_map(heading));
    }
    let levels =
        std::collections::BTreeSet::from_iter(headings.iter().map(|heading| heading.level));
    for heading in &mut headings {
        heading.level = levels.range(..heading.level).count();
    }
    // Within a page the order of the text holds, since a page may have columns.
    headings.sort_by_key(|heading| heading.page);
    headings.dedup_by(|one, other| {
        (one.page, one.y, &one.title) == (other.page, other.y, &other.title)
    });
    headings
}
