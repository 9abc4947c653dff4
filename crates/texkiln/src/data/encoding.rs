//! From the bytes of a data file to its lines of text, as a stream.

use crate::base::diagnostic::{Diagnostic, OnFile, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

const CHUNK: u64 = 1 << 18;
const LONGEST_LINE: usize = 64 << 20;

#[derive(Clone)]
pub struct TextFile {
    pub path: PathBuf,
    pub encoding: &'static Encoding,
}

impl TextFile {
    pub fn open(path: &Path, declared: Option<&str>) -> Result<Self> {
        let mut head = Vec::new();
        File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head)).cannot("read", path)?;
        if [&b"PK\x03\x04"[..], b"\xd0\xcf\x11\xe0", b"\x1f\x8b"].iter().any(|magic| head.starts_with(magic)) {
            let problem = Diagnostic::error("this is a spreadsheet or an archive, not text").in_file(path);
            return Err(problem.hint("export it as CSV").into());
        }
        let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
        let encoding = match (Encoding::for_bom(&head), declared) {
            (Some((marked, _)), _) if marked != UTF_8 || declared.is_none() => marked,
            (_, Some(label)) => Encoding::for_label(label.as_bytes()).ok_or_else(|| {
                let hint = "`encoding` takes names such as \"utf-8\", \"windows-1250\" and \"macintosh\"";
                Diagnostic::error(format!("unknown encoding `{label}`")).in_file(path).hint(hint)
            })?,
            _ if zeros(1) > head.len() / 4 => UTF_16LE,
            _ if zeros(0) > head.len() / 4 => UTF_16BE,
            _ => utf8_or_windows(path)?,
        };
        Ok(Self { path: path.to_owned(), encoding })
    }

    /// Calls `visit` with each line and its number. A line may end in LF, CRLF or CR.
    pub fn lines(&self, mut visit: impl FnMut(usize, &str) -> Result<ControlFlow<()>>) -> Result<()> {
        let file = File::open(&self.path).cannot("read", &self.path)?;
        let mut builder = encoding_rs_io::DecodeReaderBytesBuilder::new();
        // UTF-8 passes through undecoded, so that a bad byte is an error and not a replacement mark.
        builder.encoding(Some(self.encoding).filter(|&encoding| encoding != UTF_8)).utf8_passthru(true).strip_bom(true);
        let mut reader = builder.build(file);
        let (mut buffer, mut number): (Vec<u8>, usize) = (Vec::new(), 0);
        loop {
            let ended = reader.by_ref().take(CHUNK).read_to_end(&mut buffer).cannot("read", &self.path)? == 0;
            if ended && buffer.last().is_some_and(|&last| last != b'\n') {
                buffer.push(b'\n');
            }
            // A CR at the very end may be the first half of a CRLF.
            let searched = buffer.strip_suffix(b"\r").unwrap_or(&buffer);
            let whole = memchr::memrchr2(b'\n', b'\r', searched).map_or(0, |end| end + 1);
            let text = self.checked(&buffer[..whole], number)?;
            let mut start = 0;
            for end in memchr::memchr2_iter(b'\n', b'\r', text.as_bytes()) {
                let second_half = end == start && end > 0 && &text.as_bytes()[end - 1..=end] == b"\r\n";
                number += usize::from(!second_half);
                if !second_half && visit(number, &text[start..end])?.is_break() {
                    return Ok(());
                }
                start = end + 1;
            }
            buffer.drain(..whole);
            if ended {
                return Ok(());
            } else if buffer.len() > LONGEST_LINE {
                return Err(Diagnostic::error("this line is longer than 64 MB").at(&self.path, number + 1).into());
            }
        }
    }

    fn checked<'a>(&self, bytes: &'a [u8], lines_before: usize) -> Result<&'a str> {
        let problem = |offset: usize, message: String| {
            let line = lines_before + 1 + memchr::memchr_iter(b'\n', &bytes[..offset]).count();
            let hint = "save the file as UTF-8, or name its `encoding` in paper.toml";
            Diagnostic::error(message).at(&self.path, line).hint(hint).into()
        };
        let invalid = || format!("this line is not valid {}, unlike the rest of the file", self.encoding.name());
        if let Some(offset) = memchr::memchr(0, bytes) {
            return Err(problem(offset, "this is not text: it holds a zero byte".into()));
        }
        let text = str::from_utf8(bytes).map_err(|error| problem(error.valid_up_to(), invalid()))?;
        match text.find('\u{fffd}') {
            Some(offset) if self.encoding != UTF_8 => Err(problem(offset, invalid())),
            _ => Ok(text),
        }
    }

    pub fn read_all(&self) -> Result<String> {
        let bytes = crate::base::files::read(&self.path)?;
        let (text, _, malformed) = self.encoding.decode(&bytes);
        if malformed {
            self.lines(|_, _| Ok(ControlFlow::Continue(())))?;
        }
        Ok(text.into_owned())
    }
}

/// Windows-1252 if the file has bytes outside ASCII and none of them form UTF-8. A mix counts as
/// UTF-8, so that reading it fails at the first bad line. Whole words outside ASCII are no Western
/// language, and which other code page they are in cannot be told.
fn utf8_or_windows(path: &Path) -> Result<&'static Encoding> {
    let mut file = File::open(path).cannot("read", path)?;
    let (mut buffer, mut invalid, mut valid): (Vec<u8>, usize, usize) = (Vec::new(), 0, 0);
    let mut has_foreign_word = false;
    while file.by_ref().take(CHUNK).read_to_end(&mut buffer).cannot("read", path)? > 0 {
        // Cut after an ASCII byte, never inside a character.
        let whole = buffer.iter().rposition(u8::is_ascii).map_or(buffer.len(), |last| last + 1);
        if !buffer[..whole].is_ascii() {
            has_foreign_word |= holds_foreign_word(&buffer[..whole]);
            for chunk in buffer[..whole].utf8_chunks() {
                valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
                invalid += chunk.invalid().len();
            }
        }
        buffer.drain(..whole);
    }
    invalid += usize::from(str::from_utf8(&buffer).is_err());
    match invalid > 0 && valid == 0 {
        true if has_foreign_word => Err(unknown_code_page(path)?.into()),
        true => Ok(WINDOWS_1252),
        false => Ok(UTF_8),
    }
}

fn holds_foreign_word(bytes: &[u8]) -> bool {
    bytes.windows(4).any(|letters| letters.iter().all(|&byte| byte >= 0xc0))
}

fn unknown_code_page(path: &Path) -> Result<Diagnostic> {
    let lines = BufReader::new(File::open(path).cannot("read", path)?).split(b'\n').map_while(std::io::Result::ok);
    let line = 1 + lines.take_while(|line| !holds_foreign_word(line)).count();
    let hint = "save the file as UTF-8, or name its code page in paper.toml, as in `encoding = \"windows-1251\"`";
    Ok(Diagnostic::error("this text is neither UTF-8 nor Western European").at(path, line).hint(hint))
}
