//! The code of a document in one piece, with each included file in its place.

use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::line_at;
use texkiln_syntax::includes;
use texkiln_syntax::source::{self, Source};

/// A stretch of the whole that comes from one file.
struct Stretch {
    start: usize,
    file: PathBuf,
    /// Its offset in that file, and the line there.
    offset: usize,
    line: usize,
}

/// A document without its comments.
#[derive(Default)]
pub struct WholeSource {
    pub code: String,
    stretches: Vec<Stretch>,
    /// A file that is read twice counts once.
    read: Vec<PathBuf>,
}

impl WholeSource {
    /// The document whose main file is `main`.
    pub fn read(main: &Path, search: &[PathBuf]) -> Self {
        Self::of_text(
            main,
            &Source::read(main)
                .map(|source| source.text)
                .unwrap_or_default(),
            search,
        )
    }

    /// The same, for a main file with this text.
    pub fn of_text(main: &Path, text: &str, search: &[PathBuf]) -> Self {
        let mut whole = Self::default();
        whole.add(main, text, Path::new(""), search);
        whole
    }

    fn add(&mut self, file: &Path, text: &str, base: &Path, search: &[PathBuf]) {
        self.read.push(file.to_owned());
        let code = source::code(text);
        let mut copied = 0;
        for command in source::commands(&code).filter(|command| command.name != "usepackage") {
            for named in includes::files_named_by(&command, base) {
                let part = named
                    .resolve(search)
                    .map(|(_, part)| part)
                    .filter(|part| !self.read.contains(part));
                if let Some((Ok(source), part)) = part.map(|part| (Source::read(&part), part)) {
                    self.copy(file, &code, copied..command.start);
                    copied = command.start;
                    self.add(&part, &source.text, &named.base, search);
                }
            }
        }
        // A subfile is a document of its own, whose end is not that of the whole.
        let end = code.find(r"\end{document}").filter(|end| *end >= copied);
        self.copy(file, &code, copied..end.unwrap_or(code.len()));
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
    pub fn origin(&self, at: usize) -> (&Path, usize, usize) {
        let stretch = &self.stretches[self.stretches.partition_point(|one| one.start <= at) - 1];
        let line = stretch.line + line_at(&self.code[stretch.start..], at - stretch.start) - 1;
        (&stretch.file, stretch.offset + at - stretch.start, line)
    }
}
