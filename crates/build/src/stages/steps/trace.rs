//! Which files a program opened, as strace saw it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use texkiln_base::diagnostic::Result;
use texkiln_base::sys;
use texkiln_base::trust::{Trust, system_command};
use texkiln_base::{files, helpers};
use texkiln_manifest::checks::SCRIPTS;

/// The program stays our own child, and is stopped only at the calls that matter. Paths are given
/// in hex.
const OPTIONS: [&str; 9] = [
    "-D",
    "-f",
    "--seccomp-bpf",
    "-qq",
    "-y",
    "-xx",
    "--trace=/^(open|openat2?|execve|f?chdir)$",
    "--status=successful,failed",
    "--signal=none",
];

/// Whether strace is installed and allowed to work here.
pub(crate) fn is_available() -> bool {
    static WORKS: LazyLock<bool> = LazyLock::new(|| {
        let probe = helpers::ask(system_command("strace").args(OPTIONS).args([
            "-o",
            "/dev/stdout",
            "true",
        ]));
        probe.is_ok_and(|calls| calls.contains("execve"))
    });
    *WORKS
}

/// A command for `program` that lists its calls in `log`.
pub(super) fn traced(program: &Path, log: &Path, trust: Trust) -> Result<Command> {
    let mut command = trust.command("strace")?;
    command
        .args(OPTIONS)
        .arg("-o")
        .arg(log)
        .arg("--")
        .arg(program);
    Ok(command)
}

/// The files and folders of the project that a program opened.
#[derive(Default)]
pub(crate) struct Opened {
    pub read: BTreeSet<PathBuf>,
    pub listed: BTreeSet<PathBuf>,
    /// Files that it tried to read, and that were not there.
    pub missed: BTreeSet<PathBuf>,
}

/// The path in the first `"\x2f…"` or `<\x2f…>` of `text` that opens with `mark`.
fn path_after(text: &str, mark: char) -> Option<PathBuf> {
    let hex = text.split_once(mark)?.1.split(['"', '>']).next()?;
    let bytes = hex
        .split("\\x")
        .skip(1)
        .map(|byte| u8::from_str_radix(byte, 16).ok());
    Some(sys::path_from_bytes(bytes.collect::<Option<_>>()?))
}

/// Each call in `log` that names a file, with its result and the file's path.
///
/// strace gives the working folder only for some calls. For the others, such as the one that starts
/// `./solver`, the name is tried in every folder that a process has changed to.
fn calls_on_files<'a>(log: &'a str, root: &Path) -> Vec<(&'a str, &'a str, PathBuf)> {
    let mut visited = BTreeSet::from([root.to_owned()]);
    let mut calls = Vec::new();
    for (call, result) in log.lines().filter_map(|line| line.rsplit_once(" = ")) {
        let name = path_after(call, '"');
        let folder = path_after(call.split('"').next().unwrap_or_default(), '<');
        let mut paths: BTreeSet<PathBuf> = match (folder, &name) {
            (Some(folder), Some(name)) => [folder.join(name)].into(),
            (Some(folder), None) => [folder].into(),
            (None, Some(name)) => visited.iter().map(|folder| folder.join(name)).collect(),
            (None, None) => continue,
        };
        paths = paths.iter().map(|path| files::normalize(path)).collect();
        if call.contains("chdir(") {
            visited.extend(paths.into_iter().filter(|path| path.is_dir()));
        } else {
            calls.extend(paths.into_iter().map(|path| (call, result, path)));
        }
    }
    calls
}

/// Whether a program in `log` takes the rights of another user or group when it starts, as `sudo`
/// does. The system denies it those while it is traced.
pub(crate) fn started_privileged_program(log: &str, root: &Path) -> bool {
    calls_on_files(log, root)
        .iter()
        .any(|(call, _, file)| call.contains("execve(") && sys::changes_rights(file))
}

/// What the calls in `log` did inside the project at `root`.
pub(super) fn opened(log: &str, root: &Path) -> Opened {
    let mut opened = Opened::default();
    let mut written = BTreeSet::new();
    for (call, result, mut file) in calls_on_files(log, root) {
        // Python opens a module's compiled form, and only looks at the date of its source.
        if files::parent(&file).ends_with("__pycache__") {
            let module = files::name(&file)
                .split('.')
                .next()
                .unwrap_or_default()
                .to_owned();
            file = files::parent(files::parent(&file)).join(module + ".py");
        }
        let mut inner_folders = file.ancestors().take_while(|folder| *folder != root);
        if !file.starts_with(root)
            || inner_folders.any(|folder| folder.is_dir() && files::is_tool_folder(folder))
        {
            continue;
        }
        let has_failed = result.starts_with('-');
        let kind = if ["O_WRONLY", "O_CREAT", "O_TRUNC"]
            .iter()
            .any(|flag| call.contains(flag))
        {
            &mut written
        } else if file.is_dir() {
            &mut opened.listed
        } else if has_failed {
            &mut opened.missed
        } else {
            &mut opened.read
        };
        kind.insert(file);
    }
    opened
        .read
        .retain(|file| !written.contains(file) && file.is_file());
    opened
}

impl Opened {
    /// Patterns for the files that it may have been after when it listed folders: those of the
    /// kinds that it read there.
    ///
    /// An interpreter lists the folder of a script too, which says nothing about other scripts.
    pub(crate) fn patterns(&self, root: &Path) -> BTreeSet<String> {
        let mut patterns = BTreeSet::new();
        for file in self
            .read
            .iter()
            .filter(|file| !files::is_one_of(file, &SCRIPTS))
        {
            let holds_script = |folder: &Path| {
                self.read.iter().any(|other| {
                    files::parent(other) == folder && files::is_one_of(other, &SCRIPTS)
                })
            };
            for folder in file
                .ancestors()
                .skip(1)
                .filter(|folder| self.listed.contains(*folder))
            {
                let kind = match (folder == files::parent(file), file.extension()) {
                    (true, Some(extension)) => format!("*.{}", extension.to_string_lossy()),
                    (true, None) => "*.".to_owned(),
                    _ if folder == root || holds_script(folder) => continue,
                    _ => "*/".to_owned(),
                };
                patterns.insert(files::with_slashes(&files::within(folder, root).join(kind)));
            }
        }
        patterns
    }
}

/// The files or folders that one of those patterns stands for.
pub(super) fn matches(pattern: &str, root: &Path) -> Vec<PathBuf> {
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

#[cfg(test)]
mod tests {
    use super::*;

    /// What a program did that opened each name with these flags and this result, in a project with
    /// these files.
    fn traced(existing: &[&str], calls: &[(&str, &str, i32)]) -> (Opened, tempfile::TempDir) {
        let root = tempfile::tempdir().unwrap();
        for file in existing.iter().map(|name| root.path().join(name)) {
            std::fs::create_dir_all(files::parent(&file)).unwrap();
            std::fs::write(file, "").unwrap();
        }
        let line = |(name, flags, result): &(&str, &str, i32)| {
            let hex: String = name.bytes().map(|byte| format!("\\x{byte:02x}")).collect();
            format!("7 open(\"{hex}\", {flags}) = {result}\n")
        };
        (
            opened(&calls.iter().map(line).collect::<String>(), root.path()),
            root,
        )
    }

    #[test]
    fn a_file_that_the_program_wrote_or_that_lies_outside_is_no_input() {
        let calls = [
            ("in", "O_RDONLY", 3),
            ("tmp", "O_CREAT", 3),
            ("tmp", "O_RDONLY", 3),
            ("/etc/hosts", "O_RDONLY", 3),
            ("gone", "O_RDONLY", -1),
        ];
        let (opened, root) = traced(&["in", "tmp"], &calls);
        assert_eq!(opened.read, [root.path().join("in")].into());
        assert_eq!(opened.missed, [root.path().join("gone")].into());
    }

    #[test]
    fn a_relative_name_is_followed_into_the_folders_that_were_changed_to() {
        let (_, root) = traced(&["a/b/solver", "c/solver"], &[]);
        let log = "7 chdir(\"\\x61\") = 0\n7 chdir(\"\\x62\") = 0\n\
            8 execve(\"\\x73\\x6f\\x6c\\x76\\x65\\x72\", [], 0x1) = 0\n";
        assert_eq!(
            opened(log, root.path()).read,
            [root.path().join("a/b/solver")].into()
        );
    }

    #[test]
    fn a_compiled_python_module_stands_for_its_source() {
        let (opened, root) = traced(
            &["lib.py"],
            &[("__pycache__/lib.cpython-311.pyc", "O_RDONLY", 3)],
        );
        assert_eq!(opened.read, [root.path().join("lib.py")].into());
    }

    #[test]
    fn a_listed_folder_counts_for_the_kinds_of_file_that_were_read_there() {
        let (opened, root) = traced(
            &["runs/a.csv", "runs/b.txt"],
            &[("runs", "O_RDONLY", 3), ("runs/a.csv", "O_RDONLY", 3)],
        );
        assert_eq!(
            opened.patterns(root.path()),
            ["runs/*.csv".to_owned()].into()
        );
    }
}
