//! The library that texkiln preloads into a TeX engine. It is the project's only unsafe code.
//!
//! It connects the engine's terminal to texkiln, and asks texkiln about each file that the engine
//! opens by a relative path. texkiln may hand out a file's text piece by piece, and may answer any
//! question with "fork". The engine then stays as a checkpoint, and a copy of it asks again.
//!
//! It has no dependency, so that rustc alone can compile it. `src/copy.rs` is the other end.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

mod libc;
mod link;
mod streams;

use libc::Stream;
use std::ffi::{CStr, c_char};
use std::sync::OnceLock;

#[used]
#[unsafe(link_section = ".init_array")]
static AT_LOAD: extern "C" fn() = at_load;

extern "C" fn at_load() {
    let Some(socket) = std::env::var_os("TEXKILN_SOCKET") else {
        return;
    };
    // A script or a program that only starts the engine hands the library on to it.
    let program = std::env::current_exe().unwrap_or_default();
    let name = program.file_name().unwrap_or_default().to_string_lossy();
    if !name.contains("tex") && !name.contains("dvipdfm") {
        return;
    }
    // SAFETY: no other thread exists before `main`. Programs that the engine starts are left alone.
    unsafe {
        std::env::remove_var("TEXKILN_SOCKET");
        std::env::remove_var("LD_PRELOAD");
    }
    link::connect(socket.into());
}

type Open = unsafe extern "C" fn(*const c_char, *const c_char) -> *mut Stream;

fn real_open() -> Open {
    static REAL: OnceLock<Open> = OnceLock::new();
    // SAFETY: glibc has this function, with this type.
    *REAL.get_or_init(|| unsafe {
        std::mem::transmute::<_, Open>(libc::dlsym(libc::RTLD_NEXT, c"fopen64".as_ptr()))
    })
}

/// Takes the place of the C library's `fopen`.
///
/// # Safety
/// Both arguments are C strings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fopen(path: *const c_char, mode: *const c_char) -> *mut Stream {
    if link::is_connected() && !path.is_null() {
        // SAFETY: the caller promises C strings.
        let [path, mode] = [path, mode].map(|text| unsafe { CStr::from_ptr(text) }.to_bytes());
        if let Some(stream) = streams::open(path, mode) {
            return stream;
        }
    }
    // SAFETY: the caller's own arguments are passed on.
    unsafe { real_open()(path, mode) }
}

/// Takes the place of the C library's `fopen64`.
///
/// # Safety
/// As for [`fopen`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fopen64(path: *const c_char, mode: *const c_char) -> *mut Stream {
    // SAFETY: the caller's own arguments are passed on.
    unsafe { fopen(path, mode) }
}
