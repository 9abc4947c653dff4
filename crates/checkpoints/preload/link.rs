//! The connection to texkiln, and forking.
//!
//! The connection is the engine's standard input and output. A message is a line that starts with a
//! zero byte, which TeX never prints. If texkiln hangs up, the process ends.

use crate::libc;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::OnceLock;

/// An answer starts with a letter for its kind, and a number of eight bytes.
const ANSWER_LENGTH: usize = 9;

static SOCKET: OnceLock<PathBuf> = OnceLock::new();

fn or_exit<T>(result: std::io::Result<T>) -> T {
    result.unwrap_or_else(|_| libc::_exit(1))
}

/// A descriptor of the engine's, which stays open.
fn borrowed(descriptor: RawFd) -> ManuallyDrop<File> {
    // SAFETY: it is never closed through this handle, and a stale number only gives errors.
    ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor) })
}

fn replace(descriptor: RawFd, new: &impl AsRawFd) {
    // SAFETY: the engine has one thread, which is here, and it is to use the new file from now on.
    unsafe { libc::dup2(new.as_raw_fd(), descriptor) };
}

pub fn is_connected() -> bool {
    SOCKET.get().is_some()
}

/// Makes texkiln the terminal of the first process.
pub fn connect(socket: PathBuf) {
    let stream = or_exit(UnixStream::connect(SOCKET.get_or_init(|| socket)));
    replace(0, &stream);
    replace(1, &stream);
    // SAFETY: it only has this process adopt the copies whose parents have ended.
    unsafe { libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1usize, 0usize, 0usize, 0usize) };
}

/// Sends a message, and the bytes that follow it.
pub fn tell(message: &[u8], content: &[u8]) {
    // SAFETY: `stdout` is the C library's own stream.
    unsafe { libc::fflush(libc::stdout) };
    or_exit(borrowed(1).write_all(&[b"\n\0", message, b"\n"].concat()));
    or_exit(borrowed(1).write_all(content));
}

/// Fills `buffer` with the bytes that follow an answer.
pub fn receive(buffer: &mut [u8]) {
    or_exit(borrowed(0).read_exact(buffer));
}

/// Returns the kind and the number of the answer. That may be in a copy of the process that asked.
pub fn ask(question: &[u8]) -> (u8, u64) {
    tell(question, &[]);
    loop {
        let mut answer = [0; ANSWER_LENGTH];
        receive(&mut answer);
        match answer {
            [b'f', ..] if fork() == Side::Copy => tell(question, &[]),
            [b'f', ..] => {}
            [kind, number @ ..] => return (kind, u64::from_le_bytes(number)),
        }
    }
}

#[derive(PartialEq)]
enum Side {
    Checkpoint,
    Copy,
}

fn fork() -> Side {
    let stream = or_exit(UnixStream::connect(SOCKET.wait()));
    // SAFETY: the engine has one thread. With the signal ignored, the system reaps the copies.
    let id = unsafe {
        libc::signal(libc::SIGCHLD, libc::SIG_IGN);
        libc::fork()
    };
    if id != 0 {
        tell(format!("forked {id}").as_bytes(), &[]);
        return Side::Checkpoint;
    }
    // SAFETY: this is the default, which an engine needs to wait for a program.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
    replace(0, &stream);
    replace(1, &stream);
    or_exit(reopen_files());
    buffer_terminal();
    Side::Copy
}

/// LuaTeX would send each letter by itself. Every engine flushes before it asks a question.
fn buffer_terminal() {
    const SIZE: usize = 4096;
    let buffer = Box::leak(Box::new([0; SIZE]));
    // SAFETY: the stream has just been flushed, and the buffer is never freed.
    unsafe {
        libc::setvbuf(
            libc::stdout,
            buffer.as_mut_ptr(),
            libc::FULLY_BUFFERED,
            SIZE,
        )
    };
}

/// A copy shares the positions in its open files with its checkpoint. This gives it its own.
fn reopen_files() -> std::io::Result<()> {
    let paths: Vec<PathBuf> = std::fs::read_dir("/proc/self/fd")?
        .flatten()
        .map(|entry| entry.path())
        .collect();
    for path in paths {
        let number = path
            .file_name()
            .and_then(|name| name.to_str()?.parse().ok());
        let Some(descriptor) = number.filter(|number| *number > 2 && path.is_file()) else {
            continue;
        };
        // The mode of the link tells whether the file is open for writing.
        if path.symlink_metadata()?.permissions().readonly() {
            let mut own = File::open(&path)?;
            own.seek(SeekFrom::Start(borrowed(descriptor).stream_position()?))?;
            replace(descriptor, &own);
        }
    }
    Ok(())
}
