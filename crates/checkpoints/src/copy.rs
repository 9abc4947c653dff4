//! One process that has the library preloaded, as texkiln speaks to it.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::Shutdown;
use std::time::Duration;
use texkiln_base::sys::{self, LocalListener, LocalStream};
use texkiln_protocol::{FromTex, ToTex};

/// An endless macro may print without ever ending its line.
const LONGEST_LINE: u64 = 1 << 16;

/// What a process says.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Said {
    /// It is about to open this file for reading.
    Open(String),
    /// It is about to open this file for writing.
    Create(String),
    /// It wants at most `room` bytes of a file that texkiln serves.
    Read {
        name: String,
        offset: usize,
        room: usize,
    },
    /// It has closed a file that it wrote to memory.
    Closed {
        name: String,
        content: Vec<u8>,
    },
    /// It has made a copy of itself, with this id.
    Forked(i32),
    Question(FromTex),
    /// Any other line on its terminal.
    Printed(String),
}

/// The answers to the library.
#[derive(Clone, Copy)]
pub(crate) enum LibraryAnswer<'a> {
    /// Open the file on disk.
    OnDisk,
    /// Ask texkiln for the text of the file, which has this length.
    Served(usize),
    /// Write the file to memory.
    InMemory,
    Text(&'a [u8]),
    /// Stay where you are, and have a copy ask again.
    Fork,
}

/// A process. It ends when this is dropped, once it next speaks or listens.
pub(crate) struct EngineCopy {
    stream: BufReader<LocalStream>,
    id: Option<u32>,
}

fn malformed() -> io::Error {
    io::ErrorKind::InvalidData.into()
}

/// The message in a line of the library's. `content` reads the bytes that follow it.
fn parse(line: &str, content: impl FnOnce(usize) -> Option<Vec<u8>>) -> Option<Said> {
    let (verb, rest) = line.split_once(' ')?;
    Some(match verb {
        "open" => Said::Open(rest.to_owned()),
        "create" => Said::Create(rest.to_owned()),
        "forked" => Said::Forked(rest.parse().ok()?),
        "read" => {
            let (offset, rest) = rest.split_once(' ')?;
            let (room, name) = rest.split_once(' ')?;
            Said::Read {
                name: name.to_owned(),
                offset: offset.parse().ok()?,
                room: room.parse().ok()?,
            }
        }
        "closed" => {
            let (length, name) = rest.split_once(' ')?;
            Said::Closed {
                name: name.to_owned(),
                content: content(length.parse().ok()?)?,
            }
        }
        _ => return None,
    })
}

impl EngineCopy {
    /// The process at the other end of `stream`. `id` is needed only to kill it.
    pub(crate) fn new(stream: LocalStream, id: Option<u32>) -> Self {
        Self {
            stream: BufReader::with_capacity(1 << 16, stream),
            id,
        }
    }

    /// Makes [`Self::listen`] fail if the process is silent for this long.
    pub(crate) fn limit_silence(&self, limit: Duration) -> io::Result<()> {
        self.stream.get_ref().set_read_timeout(Some(limit))
    }

    /// The next thing that it says. `None` if it has ended.
    pub(crate) fn listen(&mut self) -> io::Result<Option<Said>> {
        let mut line = Vec::new();
        while line.trim_ascii().is_empty() {
            line.clear();
            let mut limited = self.stream.by_ref().take(LONGEST_LINE);
            if limited.read_until(b'\n', &mut line)? == 0 {
                return Ok(None);
            }
        }
        let line = line.strip_suffix(b"\n").unwrap_or(&line);
        let Some(message) = line.strip_prefix(b"\0") else {
            let printed = || Said::Printed(String::from_utf8_lossy(line).into_owned());
            return Ok(Some(
                FromTex::in_line(line).map_or_else(printed, Said::Question),
            ));
        };
        let content = |length: usize| {
            let mut bytes = vec![0; length];
            self.stream.read_exact(&mut bytes).ok().map(|()| bytes)
        };
        let said = parse(&String::from_utf8_lossy(message), content);
        said.map(Some).ok_or_else(malformed)
    }

    /// Answers a question of the library's.
    pub(crate) fn answer(&mut self, answer: LibraryAnswer) -> io::Result<()> {
        let (kind, number, text): (u8, usize, &[u8]) = match answer {
            LibraryAnswer::OnDisk => (b'd', 0, &[]),
            LibraryAnswer::Served(length) => (b's', length, &[]),
            LibraryAnswer::InMemory => (b'm', 0, &[]),
            LibraryAnswer::Text(text) => (b't', text.len(), text),
            LibraryAnswer::Fork => (b'f', 0, &[]),
        };
        let bytes = [&[kind][..], &(number as u64).to_le_bytes(), text].concat();
        self.stream.get_mut().write_all(&bytes)
    }

    /// Answers a question of TeX's.
    pub(crate) fn tell(&mut self, answer: &ToTex) -> io::Result<()> {
        let line = format!("{answer}\n");
        self.stream.get_mut().write_all(line.as_bytes())
    }

    /// Copies a process that is waiting for an answer from the library. The copy asks again.
    pub(crate) fn fork(&mut self, listener: &LocalListener) -> io::Result<Self> {
        self.answer(LibraryAnswer::Fork)?;
        let Some(Said::Forked(id)) = self.listen()? else {
            return Err(malformed());
        };
        let (stream, _) = listener.accept()?;
        // A fork that failed gives -1.
        let id = u32::try_from(id).or(Err(io::ErrorKind::OutOfMemory))?;
        Ok(Self::new(stream, Some(id)))
    }

    /// A function with which another thread can make [`Self::listen`] return at once.
    pub(crate) fn hanger_up(&self) -> io::Result<impl FnOnce() + Send + 'static> {
        let stream = self.stream.get_ref().try_clone()?;
        Ok(move || drop(stream.shutdown(Shutdown::Read)))
    }

    /// Ends a process that may be busy.
    pub(crate) fn kill(self) {
        if let Some(id) = self.id {
            sys::kill_process(id);
        }
    }
}

impl Drop for EngineCopy {
    fn drop(&mut self) {
        let _ = self.stream.get_ref().shutdown(Shutdown::Both);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    #[cfg(unix)]
    fn messages_are_told_from_what_tex_prints_and_names_may_have_spaces() {
        use super::*;

        let (ours, mut theirs) = LocalStream::pair().unwrap();
        let said = b"(a.tex\n\0closed 3 a b.aux\nx\n\0\ntexkiln:page\n\n\0read 4 9 c d\n";
        theirs.write_all(said).unwrap();
        drop(theirs);
        let mut copy = EngineCopy::new(ours, None);
        let heard = Vec::from_iter(std::iter::from_fn(|| copy.listen().unwrap()));
        let closed = Said::Closed {
            name: "a b.aux".into(),
            content: b"x\n\0".into(),
        };
        let read = Said::Read {
            name: "c d".into(),
            offset: 4,
            room: 9,
        };
        let page = Said::Question(FromTex::PageReady);
        assert_eq!(heard, [Said::Printed("(a.tex".into()), closed, page, read]);
    }
}
