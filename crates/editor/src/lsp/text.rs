//! The protocol's positions, which count UTF-16 units, and its names for files.

use gen_lsp_types::{Position, Range, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use std::path::{Path, PathBuf};
use texkiln_base::files;
use texkiln_base::sys;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~');

/// The position at the byte `offset` of `text`.
pub(crate) fn position_at(text: &str, offset: usize) -> Position {
    let before = text.get(..offset).unwrap_or(text);
    let start = before.rfind('\n').map_or(0, |end| end + 1);
    Position {
        line: memchr::memchr_iter(b'\n', before.as_bytes()).count() as u32,
        character: before[start..].encode_utf16().count() as u32,
    }
}

/// The byte offset of `position` in `text`. A position past the end of its line is at that end.
pub(crate) fn offset_of(text: &str, position: Position) -> usize {
    let starts = memchr::memchr_iter(b'\n', text.as_bytes()).map(|end| end + 1);
    let start = [0]
        .into_iter()
        .chain(starts)
        .nth(position.line as usize)
        .unwrap_or(text.len());
    let mut units = 0;
    let line = text[start..].lines().next().unwrap_or_default();
    let past = line.char_indices().find(|(_, c)| {
        units += c.len_utf16();
        units > position.character as usize
    });
    start + past.map_or(line.len(), |(at, _)| at)
}

/// The range of these bytes of `text`.
pub(crate) fn range_of(text: &str, bytes: std::ops::Range<usize>) -> Range {
    Range::new(position_at(text, bytes.start), position_at(text, bytes.end))
}

/// The empty range at the start of a line, which counts from 1.
pub(crate) fn start_of_line(line: usize) -> Range {
    let start = Position::new(line.saturating_sub(1) as u32, 0);
    Range::new(start, start)
}

/// The path in `uri`, as the editor spells it.
pub(crate) fn spelled_path(uri: &Uri) -> Option<PathBuf> {
    let rest = uri.as_ref().strip_prefix("file://")?;
    let (host, path) = rest.split_at(rest.find('/')?);
    Some(sys::path_in_uri(host, percent_decode_str(path).collect()))
}

/// The file that `uri` names, with the links to its folder followed.
pub(crate) fn path_of(uri: &Uri) -> Option<PathBuf> {
    let path = spelled_path(uri)?;
    Some(files::real(files::parent(&path)).join(path.file_name()?))
}

/// The URI of a file.
pub(crate) fn uri_of(path: &Path) -> Uri {
    Uri(format!(
        "file://{}",
        percent_encode(&sys::uri_path(path), ESCAPED)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_beyond_the_basic_plane_counts_twice() {
        let text = "x\r\né𝛼b\r\n";
        let position = Position::new;
        let b = text.find('b').unwrap();
        assert_eq!(position_at(text, b), position(1, 3));
        assert_eq!(offset_of(text, position(1, 3)), b);
        assert_eq!(offset_of(text, position(1, 99)), b + 1);
        assert_eq!(offset_of(text, position(9, 0)), text.len());
    }

    #[test]
    fn a_path_comes_back_from_its_uri() {
        let path = std::path::absolute("/no such/é #1%.tex").unwrap();
        assert_eq!(path_of(&uri_of(&path)).unwrap(), path);
    }
}
