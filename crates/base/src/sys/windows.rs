//! Windows.

#![allow(
    unsafe_code,
    reason = "the standard library has no jobs, and no time of a file's last change"
)]

use super::{FileState, Readers};
use crate::text::locked;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;
use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, HANDLE, STILL_ACTIVE,
};
use windows_sys::Win32::Storage::FileSystem as file_system;
use windows_sys::Win32::System::{Console, JobObjects as jobs, Threading as threading};

pub use uds_windows::{UnixListener as LocalListener, UnixStream as LocalStream};

/// What stands between the folders of TeX's search path.
pub const SEARCH_PATH_SEPARATOR: &str = ";";

/// Whether every user may make a link to a file.
pub const HAS_LINKS: bool = false;

/// Whether a library can be put into another program, as stdbuf does.
pub const HAS_PRELOADING: bool = false;

/// The endings of programs that the system does not find under their bare names, as `tlmgr.bat`.
pub const SCRIPTS: &[&str] = &["bat", "cmd"];

/// The variables that a program needs even in a clean environment. MiKTeX lives in the user's folders.
pub const SYSTEM_VARIABLES: &[&str] = &[
    "SystemRoot",
    "PATHEXT",
    "TEMP",
    "TMP",
    "APPDATA",
    "LOCALAPPDATA",
    "ProgramData",
    "TEXMFCNF",
];

/// The program that shows a file or an address as the user is used to.
pub(crate) const OPENER: &str = "explorer";

/// Windows counts a file's time in steps of 100 ns since 1601.
const STEPS_PER_SECOND: i64 = 10_000_000;
const SECONDS_BEFORE_1970: i64 = 11_644_473_600;

#[link(name = "ntdll")]
unsafe extern "system" {
    fn NtResumeProcess(process: HANDLE) -> i32;
}

/// The job of each group that runs. The system ends a job's programs when its handle is closed, however texkiln ends.
static JOBS: Mutex<BTreeMap<u64, OwnedHandle>> = Mutex::new(BTreeMap::new());

/// A program, and all that it starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ProcessGroup(u64);

struct EndOnDrop(ProcessGroup);

impl Drop for EndOnDrop {
    fn drop(&mut self) {
        self.0.kill();
    }
}

fn checked(status: i32) -> io::Result<()> {
    if status == 0 {
        Err(io::Error::last_os_error())
    } else {
        Ok(())
    }
}

fn owned(handle: HANDLE) -> io::Result<OwnedHandle> {
    checked((!handle.is_null()).into())?;
    // SAFETY: the system has just opened it, and nothing else holds it.
    Ok(unsafe { OwnedHandle::from_raw_handle(handle) })
}

impl ProcessGroup {
    /// Ends them all. Returns whether any was still there.
    pub(crate) fn kill(self) -> bool {
        let job = locked(&JOBS).remove(&self.0);
        // SAFETY: the handle is open. Closing it would end them too, but with the status 0.
        job.is_some_and(|job| unsafe { jobs::TerminateJobObject(job.as_raw_handle(), 1) } != 0)
    }

    /// No Ctrl-C reaches one program alone, so it is ended.
    pub(crate) fn interrupt(self) {
        self.kill();
    }

    /// No program outlives texkiln here, so none needs a limit.
    pub(crate) fn limit_processor_time(self, _: Duration) {}
}

fn new_job() -> io::Result<OwnedHandle> {
    // SAFETY: a job needs neither attributes nor a name.
    let job = owned(unsafe { jobs::CreateJobObjectW(std::ptr::null(), std::ptr::null()) })?;
    let mut limits = jobs::JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    limits.BasicLimitInformation.LimitFlags = jobs::JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
    let (kind, size) = (
        jobs::JobObjectExtendedLimitInformation,
        size_of_val(&limits) as u32,
    );
    // SAFETY: `limits` has the type and the size of that kind.
    checked(unsafe {
        jobs::SetInformationJobObject(job.as_raw_handle(), kind, (&raw const limits).cast(), size)
    })?;
    Ok(job)
}

/// Starts a program as a group. The group ends when the third result is dropped, or texkiln dies.
pub(crate) fn spawn_group(
    command: &mut Command,
) -> io::Result<(Child, ProcessGroup, impl Send + use<>)> {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let job = new_job()?;
    // It is in its job before it can start another.
    let flags = threading::CREATE_SUSPENDED | threading::CREATE_NEW_PROCESS_GROUP;
    let mut child = command.creation_flags(flags).spawn()?;
    // SAFETY: both handles are open.
    if let Err(cause) = checked(unsafe {
        jobs::AssignProcessToJobObject(job.as_raw_handle(), child.as_raw_handle())
    }) {
        let _ = child.kill();
        return Err(cause);
    }
    // SAFETY: the handle is open.
    unsafe { NtResumeProcess(child.as_raw_handle()) };
    let group = ProcessGroup(COUNT.fetch_add(1, Ordering::Relaxed));
    locked(&JOBS).insert(group.0, job);
    Ok((child, group, EndOnDrop(group)))
}

/// Keeps a Ctrl-C that is meant for texkiln from reaching the program.
pub(crate) fn detach(command: &mut Command) -> &mut Command {
    command.creation_flags(threading::CREATE_NEW_PROCESS_GROUP)
}

/// Ends this process while its other threads run. The usual way stops them first, and can then wait
/// for ever on a lock that one of them held.
pub(crate) fn exit(status: i32) -> ! {
    // SAFETY: the handle stands for this process.
    unsafe { threading::TerminateProcess(threading::GetCurrentProcess(), status as u32) };
    std::process::exit(status)
}

/// Runs another program, and exits as that does. It returns only if that cannot start.
pub fn hand_over(command: &mut Command) -> io::Error {
    match command.status() {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(cause) => cause,
    }
}

/// Has another thread call `end` at Ctrl-C or a request to terminate, with the status to exit with.
pub(crate) fn on_request_to_end(end: fn(i32) -> !) {
    const INTERRUPTED: i32 = 130;
    static END: OnceLock<fn(i32) -> !> = OnceLock::new();
    extern "system" fn on_request(_: u32) -> i32 {
        END.get().map_or(0, |end| end(INTERRUPTED))
    }
    if END.set(end).is_ok() {
        // SAFETY: the function lasts as long as the process.
        unsafe { Console::SetConsoleCtrlHandler(Some(on_request), 1) };
    }
}

fn process(id: u32, rights: u32) -> io::Result<OwnedHandle> {
    // SAFETY: any numbers may be given.
    owned(unsafe { threading::OpenProcess(rights, 0, id) })
}

/// Whether a process with this id is running.
pub fn process_exists(id: u32) -> bool {
    process(id, threading::PROCESS_QUERY_LIMITED_INFORMATION).is_ok_and(|process| {
        let mut status = 0;
        // SAFETY: the handle is open, and `status` takes the answer.
        unsafe { threading::GetExitCodeProcess(process.as_raw_handle(), &mut status) };
        status == STILL_ACTIVE as u32
    })
}

/// Ends one process.
pub fn kill_process(id: u32) {
    if let Ok(process) = process(id, threading::PROCESS_TERMINATE) {
        // SAFETY: the handle is open.
        unsafe { threading::TerminateProcess(process.as_raw_handle(), 1) };
    }
}

/// An installer runs as the user, and says so itself if that is not enough.
pub fn is_administrator() -> bool {
    true
}

/// Whether `program` runs with other rights than those of who starts it.
pub fn changes_rights(_program: &Path) -> bool {
    false
}

/// A path that leads to the code which is running. Its file cannot be replaced meanwhile.
pub(crate) fn running_program() -> io::Result<PathBuf> {
    std::env::current_exe()
}

/// A second handle on `file`. No program need hold it, since none outlives texkiln.
pub(crate) fn inheritable(file: &File) -> io::Result<File> {
    file.try_clone()
}

/// A lock would keep the program from writing, and none outlives texkiln.
pub fn lock_for_program(_: &File) -> io::Result<()> {
    Ok(())
}

/// The state of what is at `path`, with links followed.
pub fn state_of(path: &Path) -> io::Result<FileState> {
    let mut options = File::options();
    options.access_mode(file_system::FILE_READ_ATTRIBUTES);
    // Without this, a folder cannot be opened.
    options.custom_flags(file_system::FILE_FLAG_BACKUP_SEMANTICS);
    state_of_open(&options.open(path)?)
}

/// The state of an open file, which may no longer have a name.
pub fn state_of_open(file: &File) -> io::Result<FileState> {
    let mut general = file_system::BY_HANDLE_FILE_INFORMATION::default();
    let mut times = file_system::FILE_BASIC_INFO::default();
    let (handle, size) = (file.as_raw_handle(), size_of_val(&times) as u32);
    // SAFETY: the handle is open, and each answer has the type and the size that its call fills.
    unsafe {
        checked(file_system::GetFileInformationByHandle(
            handle,
            &mut general,
        ))?;
        checked(file_system::GetFileInformationByHandleEx(
            handle,
            file_system::FileBasicInfo,
            (&raw mut times).cast(),
            size,
        ))?;
    }
    let joined = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
    // FAT keeps no time of a change.
    let steps = if times.ChangeTime == 0 {
        times.LastWriteTime
    } else {
        times.ChangeTime
    };
    Ok(FileState {
        is_file: general.dwFileAttributes & file_system::FILE_ATTRIBUTE_DIRECTORY == 0,
        length: joined(general.nFileSizeHigh, general.nFileSizeLow),
        id: joined(general.nFileIndexHigh, general.nFileIndexLow),
        changed: (
            steps / STEPS_PER_SECOND - SECONDS_BEFORE_1970,
            steps % STEPS_PER_SECOND * 100,
        ),
    })
}

/// Fills `bytes` from this offset. Several threads may do so at once.
pub fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    let mut filled = 0;
    while filled < bytes.len() {
        match file.seek_read(&mut bytes[filled..], offset + filled as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => filled += count,
        }
    }
    Ok(())
}

/// What makes a temporary file or folder whose name starts with `prefix`. It gets the rights of the folder around it.
pub(crate) fn temporary_builder(prefix: &str, _: Readers) -> tempfile::Builder<'_, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(prefix);
    builder
}

/// A file has the rights of its folder, which in a user's own folders are theirs alone.
pub fn keep_private(_file: &Path) -> io::Result<()> {
    Ok(())
}

/// Makes `at` lead to the file or folder `target`, in a way that needs no special rights.
pub(crate) fn link(target: &Path, at: &Path) -> io::Result<()> {
    if target.is_dir() {
        // A drive without junctions gets an empty folder.
        junction::create(target, at).or_else(|_| fs::create_dir_all(at))
    } else if target.exists() {
        fs::hard_link(target, at)
    } else {
        Ok(())
    }
}

/// The path that another program has written as these bytes.
pub fn path_from_bytes(bytes: Vec<u8>) -> PathBuf {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

/// `path` from its drive, with every link followed. It has no `\\?\` in front, which TeX cannot read.
pub fn canonical(path: &Path) -> io::Result<PathBuf> {
    let real = path.canonicalize()?;
    let text = real.to_string_lossy().replacen(r"\\?\UNC\", r"\\", 1);
    Ok(text.trim_start_matches(r"\\?\").into())
}

/// The file that a `file:` URI means by this host and this path.
pub fn path_in_uri(host: &str, path: Vec<u8>) -> PathBuf {
    let path = String::from_utf8_lossy(&path).replace('/', r"\");
    match host {
        "" | "localhost" => path.trim_start_matches('\\').into(),
        _ => format!(r"\\{host}{path}").into(),
    }
}

/// What follows `file://` in the URI of `path`, before it is escaped.
pub fn uri_path(path: &Path) -> Vec<u8> {
    let text = crate::files::with_slashes(path);
    text.strip_prefix("//")
        .map_or_else(|| format!("/{text}"), str::to_owned)
        .into_bytes()
}

/// Whether a file could not be replaced because another program has it open.
pub(crate) fn is_held_open(cause: &io::Error) -> bool {
    cause
        .raw_os_error()
        .is_some_and(|code| [ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION].contains(&(code as u32)))
}

/// Where programs keep what belongs to this user and to no project.
pub fn user_folder() -> Option<PathBuf> {
    std::env::var_os("LOCALAPPDATA").map(PathBuf::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drive_and_a_share_have_their_uris() {
        for (host, path, file) in [
            ("", "/C:/a b/m.tex", r"C:\a b\m.tex"),
            ("nas", "/all/m.tex", r"\\nas\all\m.tex"),
        ] {
            assert_eq!(path_in_uri(host, path.into()), Path::new(file));
            assert_eq!(
                uri_path(file.as_ref()),
                format!("{host}{path}").into_bytes()
            );
        }
    }
}
