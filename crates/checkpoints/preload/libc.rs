//! The parts of glibc that Rust's standard library does not offer.

use std::ffi::{c_char, c_int, c_void};

/// C's `FILE`.
pub type Stream = c_void;

pub const RTLD_NEXT: *mut c_void = -1isize as *mut c_void;
pub const SIGCHLD: c_int = 17;
pub const SIG_DFL: usize = 0;
pub const SIG_IGN: usize = 1;
pub const SEEK_CUR: c_int = 1;
pub const SEEK_END: c_int = 2;
pub const FULLY_BUFFERED: c_int = 0;
pub const UNBUFFERED: c_int = 2;
pub const PR_SET_CHILD_SUBREAPER: c_int = 36;

/// What a stream from `fopencookie` calls. Each function gets the cookie first.
#[repr(C)]
pub struct StreamFunctions {
    pub read: unsafe extern "C" fn(*mut c_void, *mut u8, usize) -> isize,
    pub write: unsafe extern "C" fn(*mut c_void, *const u8, usize) -> isize,
    pub seek: unsafe extern "C" fn(*mut c_void, *mut i64, c_int) -> c_int,
    pub close: unsafe extern "C" fn(*mut c_void) -> c_int,
}

unsafe extern "C" {
    pub static stdout: *mut Stream;
    pub safe fn _exit(status: c_int) -> !;
    pub fn dlsym(handle: *mut c_void, name: *const c_char) -> *mut c_void;
    pub fn dup2(from: c_int, to: c_int) -> c_int;
    pub fn fflush(stream: *mut Stream) -> c_int;
    pub fn fopencookie(
        cookie: *mut c_void,
        mode: *const c_char,
        functions: StreamFunctions,
    ) -> *mut Stream;
    pub fn fork() -> c_int;
    pub fn prctl(option: c_int, ...) -> c_int;
    pub fn setvbuf(stream: *mut Stream, buffer: *mut c_char, mode: c_int, size: usize) -> c_int;
    pub fn signal(number: c_int, handler: usize) -> usize;
}
