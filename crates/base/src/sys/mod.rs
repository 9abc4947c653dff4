//! All that differs by system. Each system has one file, with the interface that is listed here.
//!
//! No type of a system's own shows in that interface.

#[cfg(unix)]
mod sentinel;
#[cfg(unix)]
#[path = "unix.rs"]
mod system;
#[cfg(windows)]
#[path = "windows.rs"]
mod system;

pub use system::{
    HAS_LINKS, HAS_PRELOADING, LocalListener, LocalStream, SCRIPTS, SEARCH_PATH_SEPARATOR,
    SYSTEM_VARIABLES, canonical, changes_rights, hand_over, is_administrator, keep_private,
    kill_process, lock_for_program, path_from_bytes, path_in_uri, process_exists, read_at,
    state_of, state_of_open, uri_path, user_folder,
};
pub(crate) use system::{
    OPENER, ProcessGroup, detach, exit, inheritable, is_held_open, link, on_request_to_end,
    running_program, spawn_group, temporary_builder,
};

/// What the file system says of a file or a folder.
#[derive(Clone, Copy)]
pub struct FileState {
    pub is_file: bool,
    pub length: u64,
    /// It differs for another file that takes the same name.
    pub id: u64,
    /// When its content or its attributes last changed: seconds since 1970, and nanoseconds.
    pub changed: (i64, i64),
}

/// Who may read a new file or folder.
#[derive(Clone, Copy)]
pub(crate) enum Readers {
    OwnerAlone,
    /// As for any file that the user makes.
    Usual,
}
