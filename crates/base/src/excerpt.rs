//! The line of a file that is shown with a problem.

use crate::diagnostic::Diagnostic;
use std::io::BufRead;
use std::path::Path;

/// Whether a file that starts like this is an archive, as a workbook is, and has no lines.
fn is_packed(start: &[u8]) -> bool {
    [&b"PK\x03\x04"[..], b"\x1f\x8b", b"\xd0\xcf\x11\xe0"]
        .iter()
        .any(|magic| start.starts_with(magic))
}

/// The text of the line that a problem is at.
pub fn source_line(root: &Path, problem: &Diagnostic) -> Option<String> {
    let file = std::fs::File::open(root.join(problem.file.as_ref()?)).ok()?;
    let mut reader = std::io::BufReader::new(file);
    if is_packed(reader.fill_buf().ok()?) {
        return None;
    }
    let line = reader
        .split(b'\n')
        .nth(problem.line?.checked_sub(1)?)?
        .ok()?;
    let line = String::from_utf8_lossy(&line).trim_end().replace(
        |c: char| c == '\u{feff}' || (c.is_control() && c != '\t'),
        "",
    );
    (!line.is_empty() && line.len() < 20_000).then_some(line)
}
