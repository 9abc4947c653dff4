//! From the bytes of a data file to its lines of text, as a stream.

use crate::code_page;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};
use texkiln_manifest::limits::Limits;

const CHUNK: u64 = 1 << 18;
const LONGEST_LINE: usize = 64 << 20;
/// How much of a file that is not UTF-8 is weighed to tell its code page.
const WEIGHED_BYTES: u64 = 1 << 20;
const GZIP: &[u8] = b"\x1f\x8b";

#[derive(Clone)]
enum Content {
    Stored,
    Gzipped,
    InMemory(Arc<[u8]>),
}

/// A file whose encoding is known, and which can be read as text any number of times.
#[derive(Clone)]
pub struct TextFile {
    pub path: PathBuf,
    pub encoding: &'static Encoding,
    content: Content,
}

impl TextFile {
    /// A file that unpacks to more than `megabytes`, the limit called `key`, is refused.
    pub fn open(
        path: &Path,
        declared: Option<&str>,
        (megabytes, key): (u32, &str),
    ) -> Result<Self> {
        let mut text = Self {
            path: path.to_owned(),
            encoding: UTF_8,
            content: Content::Stored,
        };
        let most = u64::from(megabytes) << 20;
        let file = File::open(path).cannot("read", path)?;
        let mut length = file.metadata().cannot("read", path)?.len();
        let mut head = Vec::with_capacity(length.min(CHUNK) as usize + 1);
        file.take(CHUNK)
            .read_to_end(&mut head)
            .cannot("read", path)?;
        if head.starts_with(GZIP) {
            text.content = Content::Gzipped;
            length = std::io::copy(&mut text.reader()?.take(most + 1), &mut std::io::sink())
                .cannot("unpack", path)?;
            head.clear();
            text.reader()?
                .take(CHUNK)
                .read_to_end(&mut head)
                .cannot("unpack", path)?;
        }
        if length > most {
            let problem =
                Diagnostic::error(format!("the file is over the limit of {megabytes} MB"));
            return Err(problem.in_file(path).hint(Limits::how_to_raise(key)).into());
        }
        if [&b"PK\x03\x04"[..], b"\xd0\xcf\x11\xe0"]
            .iter()
            .any(|magic| head.starts_with(magic))
        {
            let problem =
                Diagnostic::error("this is a spreadsheet or an archive, not text").in_file(path);
            return Err(problem
                .hint("give a spreadsheet its own extension, such as .xlsx, or export it as CSV")
                .into());
        }
        let start = &head[..head.len().min(4096)];
        let zeros = |parity: usize| {
            start
                .iter()
                .skip(parity)
                .step_by(2)
                .filter(|&&byte| byte == 0)
                .count()
        };
        let marked = Encoding::for_bom(start).map(|(marked, _)| marked);
        let guess = [(1, UTF_16LE), (0, UTF_16BE)]
            .into_iter()
            .find(|(parity, _)| zeros(*parity) > start.len() / 4);
        if head.len() as u64 == length && length < CHUNK && matches!(text.content, Content::Stored)
        {
            text.content = Content::InMemory(head.into());
        }
        text.encoding = match (marked, declared, guess) {
            (Some(marked), ..) if marked != UTF_8 || declared.is_none() => marked,
            (_, Some(label), _) => Encoding::for_label(label.as_bytes()).ok_or_else(|| {
                let hint =
                    "`encoding` takes names such as \"utf-8\", \"windows-1250\" and \"macintosh\"";
                Diagnostic::error(format!("unknown encoding `{label}`"))
                    .in_file(path)
                    .hint(hint)
            })?,
            (.., Some((_, wide))) => wide,
            _ => text.detect()?,
        };
        Ok(text)
    }

    /// Text that stands for the file at `path`.
    pub(crate) fn in_memory(path: &Path, text: String) -> Self {
        Self {
            path: path.to_owned(),
            encoding: UTF_8,
            content: Content::InMemory(text.into_bytes().into()),
        }
    }

    /// Whether the file is unpacked as it is read.
    pub(crate) fn is_gzipped(&self) -> bool {
        matches!(self.content, Content::Gzipped)
    }

    fn reader(&self) -> Result<Box<dyn Read + '_>> {
        let file = || File::open(&self.path).cannot("read", &self.path);
        Ok(match &self.content {
            Content::Stored => Box::new(file()?),
            Content::Gzipped => Box::new(flate2::read::MultiGzDecoder::new(file()?)),
            Content::InMemory(bytes) => Box::new(&bytes[..]),
        })
    }

    /// UTF-8 if most of what lies outside ASCII is, so that reading fails at the first bad line.
    fn detect(&self) -> Result<&'static Encoding> {
        if matches!(&self.content, Content::InMemory(bytes) if str::from_utf8(bytes).is_ok()) {
            return Ok(UTF_8);
        }
        let mut reader = self.reader()?;
        let mut buffer = Vec::new();
        let mut invalid = 0;
        let mut valid = 0;
        let mut weighed = Vec::new();
        let mut first_line = None;
        let mut lines = 0;
        loop {
            let ended = reader
                .by_ref()
                .take(CHUNK)
                .read_to_end(&mut buffer)
                .cannot("read", &self.path)?
                == 0;
            // Cut at a line's end, never inside a character.
            let whole = memchr::memrchr2(b'\n', b'\r', &buffer)
                .filter(|_| !ended)
                .map_or(buffer.len(), |last| last + 1);
            let is_plain = buffer[..whole].is_ascii();
            for (index, line) in buffer[..if is_plain { 0 } else { whole }]
                .split(|&byte| byte == b'\n')
                .enumerate()
            {
                match str::from_utf8(line) {
                    Ok(text) => valid += usize::from(!text.is_ascii()),
                    Err(_) => {
                        invalid += 1;
                        first_line.get_or_insert(lines + index + 1);
                        if (weighed.len() as u64) < WEIGHED_BYTES {
                            weighed.extend([line, b"\n"].concat());
                        }
                    }
                }
            }
            lines += memchr::memchr_iter(b'\n', &buffer[..whole]).count();
            buffer.drain(..whole);
            if ended {
                break;
            }
        }
        let Some(line) = first_line.filter(|_| invalid > 8 * valid) else {
            return Ok(UTF_8);
        };
        code_page::identify(&weighed).map_err(|likeliest| {
            let name = likeliest.name().to_lowercase();
            let hint = format!(
                "save the file as UTF-8, or name its code page in paper.toml; `encoding = \
                 \"{name}\"` may be it"
            );
            Diagnostic::error(
                "this text is not UTF-8, and there is too little of it to be sure \
                 of its code page",
            )
            .at(&self.path, line)
            .hint(hint)
            .into()
        })
    }

    /// Calls `visit` with each line and its number. A line may end in LF, CRLF or CR.
    pub fn lines(
        &self,
        mut visit: impl FnMut(usize, &str) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let mut builder = encoding_rs_io::DecodeReaderBytesBuilder::new();
        // UTF-8 passes through undecoded, so that a bad byte is an error and not a replacement
        // mark.
        builder
            .encoding(Some(self.encoding).filter(|&encoding| encoding != UTF_8))
            .utf8_passthru(true)
            .strip_bom(true);
        let mut reader = builder.build(self.reader()?);
        let mut buffer: Vec<u8> = Vec::new();
        let mut number: usize = 0;
        loop {
            let ended = reader
                .by_ref()
                .take(CHUNK)
                .read_to_end(&mut buffer)
                .cannot("read", &self.path)?
                == 0;
            if ended && buffer.last().is_some_and(|&last| last != b'\n') {
                buffer.push(b'\n');
            }
            // A CR at the very end may be the first half of a CRLF.
            let searched = buffer.strip_suffix(b"\r").unwrap_or(&buffer);
            let whole = memchr::memrchr2(b'\n', b'\r', searched).map_or(0, |end| end + 1);
            let text = self.checked(&buffer[..whole], number)?;
            let mut start = 0;
            for end in memchr::memchr2_iter(b'\n', b'\r', text.as_bytes()) {
                let second_half =
                    end == start && end > 0 && &text.as_bytes()[end - 1..=end] == b"\r\n";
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
                return Err(Diagnostic::error("this line is longer than 64 MB")
                    .at(&self.path, number + 1)
                    .into());
            }
        }
    }

    fn checked<'a>(&self, bytes: &'a [u8], lines_before: usize) -> Result<&'a str> {
        let problem = |offset: usize, message: String| {
            let line = lines_before + 1 + memchr::memchr_iter(b'\n', &bytes[..offset]).count();
            let hint = "save the file as UTF-8, or name its `encoding` in paper.toml";
            Diagnostic::error(message)
                .at(&self.path, line)
                .hint(hint)
                .into()
        };
        let invalid = || {
            format!(
                "this line is not valid {}, unlike the rest of the file",
                self.encoding.name()
            )
        };
        if let Some(offset) = memchr::memchr(0, bytes) {
            return Err(problem(
                offset,
                "this is not text: it holds a zero byte".into(),
            ));
        }
        let text =
            str::from_utf8(bytes).map_err(|error| problem(error.valid_up_to(), invalid()))?;
        match text.find('\u{fffd}') {
            Some(offset) if self.encoding != UTF_8 => Err(problem(offset, invalid())),
            _ => Ok(text),
        }
    }

    /// The whole text.
    pub(crate) fn read_all(&self) -> Result<String> {
        let mut bytes = Vec::new();
        self.reader()?
            .read_to_end(&mut bytes)
            .cannot("read", &self.path)?;
        let (text, _, malformed) = self.encoding.decode(&bytes);
        if malformed {
            self.lines(|_, _| Ok(ControlFlow::Continue(())))?;
        }
        Ok(text.into_owned())
    }
}
