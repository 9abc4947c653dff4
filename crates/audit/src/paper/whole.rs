//! The code of a document in one piece, with each included file in its place.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, line_at};
use texkiln_base::text::pattern;
use texkiln_syntax::commands::{self, Reads};
use texkiln_syntax::includes::{self, Figures};
use texkiln_syntax::source::{self, Source, TexCommand};
use texkiln_syntax::walk::{self, Reach};

/// A stretch of the whole that comes from one file.
struct Stretch {
    start: usize,
    file: PathBuf,
    /// Its offset in that file, and the line there.
    offset: usize,
    line: usize,
}

/// What TeX reads of a document.
#[derive(Default)]
pub(super) struct WholeSource {
    pub code: String,
    stretches: Vec<Stretch>,
    /// The file and the offset of each command whose part has been read.
    followed: HashSet<(PathBuf, usize)>,
}

/// `search`, and then the folders that `\input@path` names in `text`.
fn with_input_path(search: &[PathBuf], text: &str) -> Vec<PathBuf> {
    let code = source::code(text);
    let list = pattern(r"\\input@path\}?\s*\{((?:\s*\{[^{}]*\})+)").captures(&code);
    let names = list.iter().flat_map(|list| list[1].split(['{', '}']));
    let names = names.filter(|name| !name.trim().is_empty());
    let folders = names.flat_map(|name| search.iter().map(move |folder| folder.join(name)));
    search.iter().cloned().chain(folders).collect()
}

impl WholeSource {
    /// The document whose main file is `main`.
    pub(super) fn read(main: &Path, search: &[PathBuf]) -> Self {
        Self::of_text(
            main,
            &Source::read(main)
                .map(|source| source.text)
                .unwrap_or_default(),
            search,
        )
    }

    /// The same, for a main file with this text.
    pub(crate) fn of_text(main: &Path, text: &str, search: &[PathBuf]) -> Self {
        let search = with_input_path(search, text);
        let main = walk::document(
            main,
            text,
            &walk::on_disk(&search),
            Reach::Read,
            Figures::Skip,
        );
        let mut whole = Self::default();
        let mut copied = HashSet::new();
        for (part, stretch) in main.stretches() {
            // A file that is read twice counts once.
            if copied.insert((&part.file, stretch.start)) {
                whole.copy(&part.file, &part.code, stretch);
            }
        }
        for part in main.with_all_parts() {
            let starts = part.includes.iter().map(|include| include.span.start);
            let places = starts.map(|start| (part.file.clone(), start));
            whole.followed.extend(places);
        }
        whole
    }

    /// The name of each part of the body that was not found, with a warning at its command.
    pub(super) fn missing_parts(&self) -> Vec<(String, Diagnostic)> {
        let body = source::preamble_end(&self.code).unwrap_or_default();
        let missing = |command: TexCommand| {
            let (name, _) = includes::included(&command, Figures::Skip)?;
            let (file, offset, line) = self.origin(command.start);
            let is_missing = command.start >= body
                && commands::reads(command.name) != Some(Reads::InputIfExists)
                && !name.contains('#')
                && !self.followed.contains(&(file.to_owned(), offset));
            let message = format!("`{name}` is not found, so its numbers are not checked");
            is_missing.then(|| (name.to_owned(), Diagnostic::warning(message).at(file, line)))
        };
        source::commands(&self.code).filter_map(missing).collect()
    }

    fn copy(&mut self, file: &Path, code: &str, range: std::ops::Range<usize>) {
        self.stretches.push(Stretch {
            start: self.code.len(),
            file: file.to_owned(),
            offset: range.start,
            line: line_at(code, range.start),
        });
        self.code += &code[range];
    }

    /// The file, the offset in it and the line, for an offset of the whole.
    pub(super) fn origin(&self, at: usize) -> (&Path, usize, usize) {
        let stretch = &self.stretches[self.stretches.partition_point(|one| one.start <= at) - 1];
        let line = stretch.line + line_at(&self.code[stretch.start..], at - stretch.start) - 1;
        (&stretch.file, stretch.offset + at - stretch.start, line)
    }
}
