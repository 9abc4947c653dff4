//! The protocol's positions, which count UTF-16 units, and its names for files.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use texkiln_base::files;
use texkiln_base::sys;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~');

/// A place between two characters. Both numbers count from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct EditorPosition {
    pub line: usize,
    pub character: usize,
}

/// A stretch of a text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct EditorRange {
    pub start: EditorPosition,
    pub end: EditorPosition,
}

impl EditorPosition {
    /// The position at the byte `offset` of `text`.
    pub fn at(text: &str, offset: usize) -> Self {
        let before = text.get(..offset).unwrap_or(text);
        let start = before.rfind('\n').map_or(0, |end| end + 1);
        Self {
            line: memchr::memchr_iter(b'\n', before.as_bytes()).count(),
            character: before[start..].encode_utf16().count(),
        }
    }

    /// Its byte offset in `text`. A position past the end of its line is at that end.
    pub fn offset(self, text: &str) -> usize {
        let starts = memchr::memchr_iter(b'\n', text.as_bytes()).map(|end| end + 1);
        let start = [0]
            .into_iter()
            .chain(starts)
            .nth(self.line)
            .unwrap_or(text.len());
        let mut units = 0;
        let line = text[start..].lines().next().unwrap_or_default();
        let past = line.char_indices().find(|(_, c)| {
            units += c.len_utf16();
            units > self.character
        });
        start + past.map_or(line.len(), |(at, _)| at)
    }
}

impl EditorRange {
    /// The span of these bytes of `text`.
    pub fn of(text: &str, bytes: std::ops::Range<usize>) -> Self {
        Self {
            start: EditorPosition::at(text, bytes.start),
            end: EditorPosition::at(text, bytes.end),
        }
    }

    /// The empty span at the start of a line, which counts from 1.
    pub fn at_line(line: usize) -> Self {
        let start = EditorPosition {
            line: line.saturating_sub(1),
            character: 0,
        };
        Self { start, end: start }
    }
}

/// The file that `uri` names, with the links to its folder followed.
pub fn path_of(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file://")?;
    let bytes = percent_decode_str(&rest[rest.find('/')?..]).collect();
    let path = sys::path_from_bytes(bytes);
    Some(files::real(files::parent(&path)).join(path.file_name()?))
}

/// The URI of a file.
pub fn uri_of(path: &Path) -> String {
    format!(
        "file://{}",
        percent_encode(path.as_os_str().as_encoded_bytes(), ESCAPED)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_beyond_the_basic_plane_counts_twice() {
        let text = "x\r\né𝛼b\r\n";
        let position = |line, character| EditorPosition { line, character };
        let b = text.find('b').unwrap();
        assert_eq!(EditorPosition::at(text, b), position(1, 3));
        assert_eq!(position(1, 3).offset(text), b);
        assert_eq!(position(1, 99).offset(text), b + 1);
        assert_eq!(position(9, 0).offset(text), text.len());
    }

    #[test]
    fn a_path_comes_back_from_its_uri() {
        let path = Path::new("/no such/é #1%.tex");
        assert_eq!(path_of(&uri_of(path)).unwrap(), path);
    }
}
