//! A source file's text, and the means to read the code in it.

pub use crate::parse::{
    TexCommand, arguments, arguments_length, commands, group, group_if, option_length, preamble_end,
};
pub use crate::verbatim::code;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::diagnostic::Result;
use texkiln_base::files;

/// Texts that stand in place of some saved files, such as those that are open in an editor.
pub type Texts = BTreeMap<PathBuf, Arc<str>>;

/// A source file's text. If it is not UTF-8, each byte is held as one character, so that it is
/// written back unharmed.
#[derive(Clone)]
pub struct Source {
    pub text: String,
    is_utf8: bool,
}

/// Whether `text` tells LaTeX that it is in Latin-1, or in a code page with the same letters.
fn declares_latin1(text: &str) -> bool {
    let starts = memchr::memmem::find_iter(text.as_bytes(), "]{inputenc}");
    let mut lines = starts.filter_map(|at| text[..at].rsplit('\n').next());
    let names = ["[latin1", "[latin9", "[ansinew", "[cp1252"];
    lines.any(|line| !line.contains('%') && names.iter().any(|name| line.ends_with(name)))
}

impl Source {
    /// Reads a file, whatever its encoding.
    pub fn read(file: &Path) -> Result<Self> {
        files::read(file).map(Self::from_bytes)
    }

    /// The source with this content.
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        match String::from_utf8(bytes) {
            Ok(text) => Self {
                is_utf8: !(text.is_ascii() && declares_latin1(&text)),
                text: text.trim_start_matches('\u{feff}').to_owned(),
            },
            Err(error) => Self {
                text: error
                    .as_bytes()
                    .iter()
                    .map(|&byte| char::from(byte))
                    .collect(),
                is_utf8: false,
            },
        }
    }

    /// `text` in this file's encoding.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        if self.is_utf8 {
            text.into()
        } else {
            text.chars()
                .map(|c| u8::try_from(c).unwrap_or(b'?'))
                .collect()
        }
    }
}

/// This `stretch` of `text`, with some stretches inside it replaced. Of two that overlap, the first counts.
pub fn replaced(
    text: &str,
    stretch: Range<usize>,
    mut edits: Vec<(Range<usize>, String)>,
) -> String {
    edits.sort_by_key(|(range, _)| range.start);
    let mut result = String::new();
    let mut copied = stretch.start;
    for (range, new) in edits {
        if range.start >= copied && range.start <= stretch.end {
            result.extend([&text[copied..range.start], &new]);
            copied = range.end.min(stretch.end);
        }
    }
    result + &text[copied..stretch.end]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_is_not_utf8_comes_back_byte_for_byte() {
        let source = Source::from_bytes(b"caf\xe9".to_vec());
        assert_eq!(source.encode(&source.text), b"caf\xe9");
    }
}
