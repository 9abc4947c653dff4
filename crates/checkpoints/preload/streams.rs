//! C streams whose text comes from texkiln, and streams that are written to memory.
//!
//! Memory is copied with the process, so no copy disturbs a file of its checkpoint.

use crate::libc::{self, Stream, StreamFunctions};
use crate::link;
use std::ffi::{c_int, c_void};

const MOST_BYTES: usize = 256 << 20;

struct OpenFile {
    path: Vec<u8>,
    position: usize,
    content: Content,
}

enum Content {
    Served { length: usize },
    Written(Vec<u8>),
}

/// A stream for `path`, or `None` if the file on disk is to be opened.
pub fn open(path: &[u8], mode: &[u8]) -> Option<*mut Stream> {
    if path.starts_with(b"/") || path.contains(&b'\n') {
        return None;
    }
    let (verb, mode) = match mode {
        b"r" | b"rb" => ("open ", c"r"),
        b"w" | b"wb" => ("create ", c"w"),
        _ => return None,
    };
    let content = match link::ask(&[verb.as_bytes(), path].concat()) {
        (b's', length) => Content::Served {
            length: length as usize,
        },
        (b'm', _) => Content::Written(Vec::new()),
        _ => return None,
    };
    let file = Box::new(OpenFile {
        path: path.to_owned(),
        position: 0,
        content,
    });
    let functions = StreamFunctions {
        read,
        write,
        seek,
        close,
    };
    // SAFETY: the functions take the cookie for an `OpenFile`, and `close` frees it.
    let stream = unsafe { libc::fopencookie(Box::into_raw(file).cast(), mode.as_ptr(), functions) };
    if path.ends_with(b".pdf") && !stream.is_null() {
        // SAFETY: nothing has been done with the stream yet.
        unsafe { libc::setvbuf(stream, std::ptr::null_mut(), libc::UNBUFFERED, 0) };
    }
    Some(stream)
}

/// A font's map of characters ends with `%%EOF` too.
fn is_whole_pdf(bytes: &[u8]) -> bool {
    let mut lines = bytes.rsplit(|byte| *byte == b'\n');
    bytes.ends_with(b"\n%%EOF\n") && lines.nth(3) == Some(b"startxref")
}

fn hand_over(path: &[u8], bytes: &[u8]) {
    let message = format!("closed {} ", bytes.len());
    link::tell(&[message.as_bytes(), path].concat(), bytes);
}

unsafe extern "C" fn read(cookie: *mut c_void, buffer: *mut u8, room: usize) -> isize {
    // SAFETY: the C library hands back the cookie from `open`.
    let file = unsafe { &mut *cookie.cast::<OpenFile>() };
    let question = format!("read {} {room} ", file.position);
    let (_, length) = link::ask(&[question.as_bytes(), &file.path].concat());
    let length = room.min(length as usize);
    // SAFETY: the buffer has room for that many bytes, which are set before they are borrowed.
    link::receive(unsafe {
        buffer.write_bytes(0, length);
        std::slice::from_raw_parts_mut(buffer, length)
    });
    file.position += length;
    length as isize
}

unsafe extern "C" fn write(cookie: *mut c_void, buffer: *const u8, length: usize) -> isize {
    // SAFETY: the C library hands back the cookie from `open`.
    let file = unsafe { &mut *cookie.cast::<OpenFile>() };
    let Content::Written(bytes) = &mut file.content else {
        return 0;
    };
    let end = file.position + length;
    // A whole pass takes over, which writes to disk and has the paper's own limit.
    if end > MOST_BYTES {
        std::process::exit(1);
    }
    bytes.resize(bytes.len().max(end), 0);
    // SAFETY: the buffer holds that many bytes.
    bytes[file.position..end]
        .copy_from_slice(unsafe { std::slice::from_raw_parts(buffer, length) });
    file.position = end;
    // An engine frees its tables between the end of a PDF and closing it.
    if file.path.ends_with(b".pdf") && is_whole_pdf(bytes) {
        hand_over(&file.path, bytes);
    }
    length as isize
}

unsafe extern "C" fn seek(cookie: *mut c_void, offset: *mut i64, from: c_int) -> c_int {
    // SAFETY: the C library hands back the cookie from `open`.
    let file = unsafe { &mut *cookie.cast::<OpenFile>() };
    // SAFETY: it points to a number, which is to become the new position.
    let offset = unsafe { &mut *offset };
    let base = match (from, &file.content) {
        (libc::SEEK_CUR, _) => file.position,
        (libc::SEEK_END, Content::Served { length }) => *length,
        (libc::SEEK_END, Content::Written(bytes)) => bytes.len(),
        _ => 0,
    };
    let Some(position) = base.checked_add_signed(*offset as isize) else {
        return -1;
    };
    file.position = position;
    *offset = position as i64;
    0
}

unsafe extern "C" fn close(cookie: *mut c_void) -> c_int {
    // SAFETY: the C library hands back the cookie from `open`, for the last time.
    let file = unsafe { Box::from_raw(cookie.cast::<OpenFile>()) };
    if let Content::Written(bytes) = &file.content {
        hand_over(&file.path, bytes);
    }
    0
}
