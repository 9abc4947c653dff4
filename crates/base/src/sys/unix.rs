//! Linux and macOS.

use super::sentinel::Sentinel;
use super::{FileState, Readers};
use rustix::process::{Pid, Signal};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use std::ffi::OsString;
use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Duration;

pub use std::os::unix::net::{UnixListener as LocalListener, UnixStream as LocalStream};

/// What stands between the folders of TeX's search path.
pub const SEARCH_PATH_SEPARATOR: &str = ":";

/// Whether every user may make a link to a file.
pub const HAS_LINKS: bool = true;

/// Whether a library can be put into another program, as stdbuf does.
pub const HAS_PRELOADING: bool = true;

/// The endings of programs that the system does not find under their bare names, as `tlmgr.bat`.
pub const SCRIPTS: &[&str] = &[];

/// The variables that a program needs even in a clean environment.
pub const SYSTEM_VARIABLES: &[&str] = &[];

/// The program that shows a file or an address as the user is used to.
pub(crate) const OPENER: &str = if cfg!(target_os = "macos") {
    "open"
} else {
    "xdg-open"
};

/// A program, and all that it starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ProcessGroup(Pid);

impl ProcessGroup {
    /// Ends them all. Returns whether any was still there.
    pub(crate) fn kill(self) -> bool {
        rustix::process::kill_process_group(self.0, Signal::KILL).is_ok()
    }

    /// Does what Ctrl-C would.
    pub(crate) fn interrupt(self) {
        let _ = rustix::process::kill_process_group(self.0, Signal::INT);
    }

    /// Has the system end the program once it has computed for this long, if the system can.
    pub(crate) fn limit_processor_time(self, limit: Duration) {
        #[cfg(target_os = "linux")]
        {
            use rustix::process::{Resource, Rlimit, prlimit};
            let seconds = Some(limit.as_secs());
            let limit = Rlimit {
                current: seconds,
                maximum: seconds,
            };
            let _ = prlimit(Some(self.0), Resource::Cpu, limit);
        }
        #[cfg(not(target_os = "linux"))]
        let _ = limit;
    }
}

/// Starts a program as a group. Until the third result is dropped, the group ends if texkiln dies.
pub(crate) fn spawn_group(
    command: &mut Command,
) -> io::Result<(Child, ProcessGroup, impl Send + use<>)> {
    // It starts first, so that the program is never without one for long.
    let mut sentinel = Sentinel::start();
    let child = detach(command).spawn()?;
    let group = Pid::from_child(&child);
    if let Some(sentinel) = &mut sentinel {
        sentinel.watch(group);
    }
    Ok((child, ProcessGroup(group), sentinel))
}

/// Keeps a Ctrl-C that is meant for texkiln from reaching the program.
pub(crate) fn detach(command: &mut Command) -> &mut Command {
    command.process_group(0)
}

/// Ends this process while its other threads run.
pub(crate) fn exit(status: i32) -> ! {
    std::process::exit(status)
}

/// Has another program take the place of this one. It returns only if that cannot start.
pub fn hand_over(command: &mut Command) -> io::Error {
    command.exec()
}

/// Has another thread call `end` at Ctrl-C or a request to terminate, with the status to exit with.
pub(crate) fn on_request_to_end(end: fn(i32) -> !) {
    let requests = [SIGINT, SIGTERM, SIGHUP, SIGQUIT];
    if let Ok(mut signals) = signal_hook::iterator::Signals::new(requests) {
        std::thread::spawn(move || signals.forever().next().map(|signal| end(128 + signal)));
    }
}

fn pid(id: u32) -> Option<Pid> {
    Pid::from_raw(id.try_into().ok()?)
}

/// Whether a process with this id is running.
pub fn process_exists(id: u32) -> bool {
    pid(id).is_some_and(|id| rustix::process::test_kill_process(id).is_ok())
}

/// Ends one process.
pub fn kill_process(id: u32) {
    let _ = pid(id).map(|id| rustix::process::kill_process(id, Signal::KILL));
}

/// Whether this user may install programs for everyone.
pub fn is_administrator() -> bool {
    rustix::process::geteuid().is_root()
}

/// Whether `program` runs with other rights than those of who starts it, as sudo does.
pub fn changes_rights(program: &Path) -> bool {
    const SETS_USER_OR_GROUP: u32 = 0o6000;
    let found = program.metadata();
    found.is_ok_and(|found| found.is_file() && found.mode() & SETS_USER_OR_GROUP != 0)
}

/// A path that leads to the code which is running, even if its file has been replaced since.
pub(crate) fn running_program() -> io::Result<PathBuf> {
    let link = Path::new("/proc/self/exe");
    if link.exists() {
        Ok(link.to_owned())
    } else {
        std::env::current_exe()
    }
}

/// A second handle on `file`. Unlike those that Rust opens, it stays open in a program that is started.
pub(crate) fn inheritable(file: &File) -> io::Result<File> {
    Ok(rustix::io::dup(file)?.into())
}

fn state_from(found: Metadata) -> FileState {
    FileState {
        is_file: found.is_file(),
        length: found.len(),
        id: found.ino(),
        changed: (found.ctime(), found.ctime_nsec()),
    }
}

/// The state of what is at `path`, with links followed.
pub fn state_of(path: &Path) -> io::Result<FileState> {
    fs::metadata(path).map(state_from)
}

/// The state of an open file, which may no longer have a name.
pub fn state_of_open(file: &File) -> io::Result<FileState> {
    file.metadata().map(state_from)
}

/// Fills `bytes` from this offset. Several threads may do so at once.
pub fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    file.read_exact_at(bytes, offset)
}

/// What makes a temporary file or folder whose name starts with `prefix`.
pub(crate) fn temporary_builder(prefix: &str, readers: Readers) -> tempfile::Builder<'_, 'static> {
    let mode = match readers {
        Readers::OwnerAlone => 0o700,
        Readers::Usual => 0o666,
    };
    let mut builder = tempfile::Builder::new();
    builder
        .prefix(prefix)
        .permissions(Permissions::from_mode(mode));
    builder
}

/// Lets no other user read `file`.
pub fn keep_private(file: &Path) -> io::Result<()> {
    fs::set_permissions(file, Permissions::from_mode(0o600))
}

/// Makes `at` lead to the file or folder `target`.
pub(crate) fn link(target: &Path, at: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, at)
}

/// The path that another program has written as these bytes.
pub fn path_from_bytes(bytes: Vec<u8>) -> PathBuf {
    OsString::from_vec(bytes).into()
}

/// `path` from the top of the file system, with every link followed.
pub fn canonical(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize()
}

/// The file that a `file:` URI means by this host and this path.
pub fn path_in_uri(_host: &str, path: Vec<u8>) -> PathBuf {
    path_from_bytes(path)
}

/// What follows `file://` in the URI of `path`, before it is escaped.
pub fn uri_path(path: &Path) -> Vec<u8> {
    path.as_os_str().as_encoded_bytes().to_vec()
}

/// Locks a file that a program inherits. The lock shows whether that has outlived a killed build.
pub fn lock_for_program(file: &File) -> io::Result<()> {
    file.lock()
}

/// Whether a file could not be replaced because another program has it open.
pub(crate) fn is_held_open(_: &io::Error) -> bool {
    false
}

/// Where programs keep what belongs to this user and to no project.
pub fn user_folder() -> Option<PathBuf> {
    let chosen = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from);
    let usual = || Some(std::env::home_dir()?.join(".local/state"));
    chosen.filter(|path| path.is_absolute()).or_else(usual)
}
