//! Finds the line of a `.bib` file for an error that TeX met in the list of references.

use super::locator::Locator;
use std::path::PathBuf;
use texkiln_base::diagnostic::line_at;
use texkiln_base::files;
use texkiln_engine::log::LogMessage;
use texkiln_engine::{database, latexmk};
use texkiln_syntax::source;

/// An error's last words are looked for, at most this many.
const MOST_WORDS: usize = 4;

/// The key of the entry that has this line of a list.
fn key_at(list: &str, line: usize) -> Option<String> {
    let length = list.split_inclusive('\n').take(line).map(str::len).sum();
    let entries = source::commands(list).take_while(|command| command.start < length);
    let last = entries
        .filter(|command| ["bibitem", "entry"].contains(&command.name))
        .last()?;
    let options = last.rest.strip_prefix('[').and_then(source::option_length);
    let rest = &last.rest[options.map_or(0, |length| length + 2)..];
    Some(source::group(rest.trim_start_matches(['%', ' ', '\n']))?.to_owned())
}

/// Where in `text` the longest end of what TeX had `read` stands, and how many words that has.
fn place_of_end(text: &str, read: &str) -> Option<(usize, usize)> {
    let text = text.to_ascii_lowercase();
    let read = read.rsplit("->").next()?.to_ascii_lowercase();
    let words = Vec::from_iter(read.split_whitespace());
    (1..=words.len().min(MOST_WORDS)).rev().find_map(|count| {
        let end = words[words.len() - count..].join(" ");
        Some((count, text.find(&end)? + end.len()))
    })
}

/// The database and its line, if `error` comes from an entry.
pub(super) fn origin(locator: &Locator, error: &LogMessage) -> Option<(PathBuf, usize)> {
    let read = error.context.first()?;
    let list = error.files.last().map(|name| locator.job.absolute(name));
    let list = list.filter(|file| files::extension(file) == "bbl");
    let key = list.and_then(|list| key_at(&files::read_lossy(&list), error.line?));
    let aux_files = locator.run.workspace.aux_files(locator.job);
    // biblatex sets each field long after it has read the list, so only the words can tell.
    let may_be_a_field = || {
        let own = locator.document.sources(locator.session());
        aux_files.contains_key(&locator.job.file_name("bcf"))
            && own
                .iter()
                .all(|(_, code)| place_of_end(code, read).is_none_or(|(words, _)| words < 2))
    };
    (key.is_some() || may_be_a_field()).then_some(())?;
    let sources = latexmk::sources(locator.job, &aux_files);
    let databases = sources
        .into_iter()
        .filter(|file| files::extension(file) == "bib");
    let found = databases.filter_map(|file| {
        let text = files::read_lossy(&file);
        let entry = key
            .as_ref()
            .map_or(Some(0..text.len()), |key| database::entry_in(&text, key))?;
        let place = place_of_end(&text[entry.clone()], read);
        let (words, offset) = match key {
            Some(_) => place.unwrap_or_default(),
            None => place.filter(|(words, _)| *words >= 2)?,
        };
        Some((words, line_at(&text, entry.start + offset), file))
    });
    found.max().map(|(_, line, file)| (file, line))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_of_the_list_belongs_to_the_entry_above_it() {
        let list = "\\bibitem{a}\nOne.\n\\bibitem[{B [x]}(2020)]%\n{b}\nTwo.\n";
        assert_eq!([2, 5].map(|line| key_at(list, line).unwrap()), ["a", "b"]);
    }

    #[test]
    fn the_longest_end_is_found_in_any_case() {
        let entry = "author = {A & B},\ntitle = {Twigs & Buds}";
        assert_eq!(place_of_end(entry, r"l.5 \newblock twigs &"), Some((2, 34)));
    }
}
