//! Starts a program with the library preloaded.

use crate::copy::EngineCopy;
use std::path::Path;
use std::process::Command;
use std::time::Duration;
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::process::{self, Input, Running};
use texkiln_base::sys::LocalListener;

/// Empty on a system where it is of no use.
const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/preload.so"));
const TIME_BETWEEN_LOOKS: Duration = Duration::from_millis(1);
const MOST_LOOKS: usize = 10_000;

/// A program and all its copies. They share a process group, which ends when this is dropped.
pub(crate) struct Launched {
    /// Each copy connects here.
    pub listener: LocalListener,
    _running: Running,
}

/// Whether the library can be tried on this system.
pub(crate) fn is_possible() -> bool {
    !LIBRARY.is_empty() && std::env::var_os("TEXKILN_NO_FORK").is_none()
}

/// Starts `command`, and returns its first process. `folder` is private, and takes the library and
/// a socket of this `name`.
pub(crate) fn launch(
    mut command: Command,
    folder: &Path,
    name: &str,
) -> Result<(Launched, EngineCopy)> {
    let library = folder.join("preload.so");
    let socket = folder.join(name);
    store::write(&library, LIBRARY)?;
    store::remove(&socket)?;
    let listener = LocalListener::bind(&socket).cannot("listen at", &socket)?;
    listener
        .set_nonblocking(true)
        .cannot("listen at", &socket)?;
    command
        .env("LD_PRELOAD", &library)
        .env("TEXKILN_SOCKET", &socket);
    let errors = store::create(&socket.with_extension("errors"))?;
    let mut running = process::start(command, Input::Nothing, None, Some(errors))?;
    for _ in 0..MOST_LOOKS {
        if let Ok((stream, _)) = listener.accept() {
            listener
                .set_nonblocking(false)
                .cannot("listen at", &socket)?;
            let launched = Launched {
                listener,
                _running: running,
            };
            return Ok((launched, EngineCopy::new(stream, None)));
        }
        // With the library, nothing that the program prints comes this way.
        if running.has_spoken() {
            break;
        }
        std::thread::sleep(TIME_BETWEEN_LOOKS);
    }
    Err(Diagnostic::error("the system does not preload a library into this program").into())
}
