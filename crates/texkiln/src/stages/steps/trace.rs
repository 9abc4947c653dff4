//! Which files a program opened, as strace saw it.

use crate::base::files;
use crate::base::process;
use crate::manifest::checks::SCRIPTS;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

/// The program stays our own child, and is stopped only at the calls that matter. Paths are given in hex.
const OPTIONS: [&str; 9] = [
    "-D",
    "-f",
    "--seccomp-bpf",
    "-qq",
    "-y",
    "-xx",
    "--trace=/^(open|openat2?|execve)$",
    "--status=successful,failed",
    "--signal=none",
];

pub fn is_available() -> bool {
    static WORKS: LazyLock<bool> = LazyLock::new(|| {
        let probe = process::ask(Command::new("strace").args(OPTIONS).args(["-o", "/dev/stdout", "true"]));
        probe.is_ok_and(|calls| calls.contains("execve"))
    });
    *WORKS
}

/// A command for `program` that lists its calls in `log`.
pub fn traced(program: &Path, log: &Path) -> Command {
    let mut command = Command::new("strace");
    command.args(OPTIONS).arg("-o").arg(log).arg("--").arg(program);
    command
}

#[derive(Default)]
pub struct Opened {
    pub read: BTreeSet<PathBuf>,
    pub listed: BTreeSet<PathBuf>,
    /// Files that it tried to read, and that were not there.
    pub missed: BTreeSet<PathBuf>,
}

/// The path in the first `"\x2f…"` or `<\x2f…>` of `text` that opens with `mark`.
fn path_after(text: &str, mark: char) -> Option<PathBuf> {
    let hex = text.split_once(mark)?.1.split(['"', '>']).next()?;
    let bytes = hex.split("\\x").skip(1).map(|byte| u8::from_str_radix(byte, 16).ok());
    Some(OsString::from_vec(bytes.collect::<Option<_>>()?).into())
}

/// What the calls in `log` did inside the project at `root`.
pub fn opened(log: &str, root: &Path) -> Opened {
    let (mut opened, mut written) = (Opened::default(), BTreeSet::new());
    for (call, result) in log.lines().filter_map(|line| line.rsplit_once(" = ")) {
        let Some(name) = path_after(call, '"') else { continue };
        let from = path_after(call.split('"').next().unwrap_or_default(), '<');
        let mut file = files::normalize(&from.unwrap_or_else(|| root.to_owned()).join(name));
        // Python opens a module's compiled form, and only looks at the date of its source.
        if files::parent(&file).ends_with("__pycache__") {
            let module = files::name(&file).split('.').next().unwrap_or_default().to_owned();
            file = files::parent(files::parent(&file)).join(module + ".py");
        }
        let mut inner_folders = file.ancestors().take_while(|folder| *folder != root);
        if !file.starts_with(root) || inner_folders.any(|folder| folder.is_dir() && files::is_tool_folder(folder)) {
            continue;
        }
        let kind = match () {
            () if ["O_WRONLY", "O_CREAT", "O_TRUNC"].iter().any(|flag| call.contains(flag)) => &mut written,
            () if result.starts_with('-') && !file.exists() => &mut opened.missed,
            () if file.is_dir() => &mut opened.listed,
            () if result.starts_with('-') => &mut opened.missed,
            () => &mut opened.read,
        };
        kind.insert(file);
    }
    opened.read.retain(|file| !written.contains(file) && file.is_file());
    opened
}

impl Opened {
    /// Patterns for what it may have sought in the folders that it listed: more of the kinds that it read there.
    /// An interpreter lists the folder of a script too, which says nothing about other scripts.
    pub fn patterns(&self, root: &Path) -> BTreeSet<String> {
        let mut patterns = BTreeSet::new();
        for file in self.read.iter().filter(|file| !files::is_one_of(file, &SCRIPTS)) {
            let holds_script = |folder: &Path| {
                self.read.iter().any(|other| files::parent(other) == folder && files::is_one_of(other, &SCRIPTS))
            };
            for folder in file.ancestors().skip(1).filter(|folder| self.listed.contains(*folder)) {
                let kind = match (folder == files::parent(file), file.extension()) {
                    (true, Some(extension)) => format!("*.{}", extension.to_string_lossy()),
                    (true, None) => "*.".to_owned(),
                    _ if folder == root || holds_script(folder) => continue,
                    _ => "*/".to_owned(),
                };
                patterns.insert(files::within(folder, root).join(kind).to_string_lossy().into_owned());
            }
        }
        patterns
    }
}

/// The files or folders that one of those patterns stands for.
pub fn matches(pattern: &str, root: &Path) -> Vec<PathBuf> {
    let (folder, kind) = pattern.rsplit_once('*').unwrap_or_default();
    let mut entries = files::entries(&root.join(folder));
    entries.retain(|entry| {
        let is_of_kind = if kind == "/" {
            entry.is_dir()
        } else {
            entry.is_file() && entry.extension().unwrap_or_default() == kind.trim_start_matches('.')
        };
        is_of_kind && !files::name(entry).starts_with('.') && !files::is_tool_folder(entry)
    });
    entries
}
