//! The earlier versions of the data files, from git.
//!
//! It uses only commands that read objects. None runs a filter, a hook or another program that a
//! repository can name.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use texkiln_base::disk::store;
use texkiln_base::git;
use texkiln_base::helpers;
use texkiln_base::trust::Trust;

/// This many commits that change data files are looked at.
const MOST_COMMITS: usize = 40;

/// The data files at one commit, as far as they differ from today's.
pub(crate) struct EarlierVersion {
    /// The commit, in words.
    pub name: String,
    /// The last commit that had these files, as git names it.
    pub last_commit: String,
    /// The id of each file's content, or `None` if it was not there.
    pub files: BTreeMap<PathBuf, Option<String>>,
}

/// A repository, and a folder for what passes to git and from it.
pub(crate) struct Repository<'a> {
    pub root: &'a Path,
    pub scratch: &'a Path,
    pub trust: Trust,
}

/// The top folder of the repository around `folder`.
pub(crate) fn top_of(folder: &Path, trust: Trust) -> Option<PathBuf> {
    helpers::ask(
        git::command(folder, trust)
            .ok()?
            .args(["rev-parse", "--show-toplevel"]),
    )
    .ok()
    .map(PathBuf::from)
}

impl Repository<'_> {
    fn ask(&self, arguments: &[&str], lines: &str) -> Option<Vec<u8>> {
        let input = self.scratch.join("input");
        store::write(&input, lines).ok()?;
        helpers::filter(
            git::command(self.root, self.trust).ok()?.args(arguments),
            std::fs::File::open(input).ok()?,
        )
    }

    fn text(&self, arguments: &[&str], lines: &str) -> Option<String> {
        Some(String::from_utf8_lossy(&self.ask(arguments, lines)?).into_owned())
    }

    /// The content with this id.
    pub(crate) fn content(&self, id: &str) -> Option<Vec<u8>> {
        self.ask(&["cat-file", "blob", id], "")
    }

    /// The text of a file at a commit, if it was there.
    pub(crate) fn text_at(&self, commit: &str, file: &Path) -> Option<String> {
        let file = file.strip_prefix(self.root).ok()?;
        let content = self.content(&format!(
            "{commit}:./{}",
            texkiln_base::files::with_slashes(file)
        ))?;
        Some(String::from_utf8_lossy(&content).into_owned())
    }

    /// The versions of `files` that differ from what is on disk, newest first.
    pub(crate) fn versions(&self, files: &BTreeSet<&PathBuf>) -> Option<Vec<EarlierVersion>> {
        let listed = self.text(&["ls-tree", "-r", "HEAD"], "")?;
        let entry = |line: &str| {
            let (about, path) = line.split_once('\t')?;
            let path = PathBuf::from(path);
            (files.contains(&path) && !about.starts_with("120"))
                .then_some((path, about.rsplit(' ').next()?.to_owned()))
        };
        let committed: Vec<(PathBuf, String)> = listed.lines().filter_map(entry).collect();
        let paths: String = committed
            .iter()
            .map(|(path, _)| format!("{}\n", self.root.join(path).display()))
            .collect();
        let on_disk = self.text(&["hash-object", "--no-filters", "--stdin-paths"], &paths)?;
        let today: BTreeMap<&Path, &str> = committed
            .iter()
            .map(|(path, _)| path.as_path())
            .zip(on_disk.lines())
            .collect();
        let mut state: BTreeMap<PathBuf, Option<String>> =
            files.iter().map(|file| ((*file).clone(), None)).collect();
        state.extend(
            committed
                .iter()
                .map(|(path, id)| (path.clone(), Some(id.clone()))),
        );
        let kinds: BTreeSet<String> = files
            .iter()
            .map(|file| format!(":(icase)*.{}", texkiln_base::files::extension(file)))
            .collect();
        let mut log = vec![
            "log",
            "-n500",
            "--first-parent",
            "-m",
            "--raw",
            "--relative",
            "--no-abbrev",
            "--no-renames",
        ];
        log.extend([
            "--no-ext-diff",
            "--no-textconv",
            "--format=%x00%H %cs",
            "--",
        ]);
        log.extend(kinds.iter().map(String::as_str));
        let mut versions = Vec::new();
        let mut last_commit = "HEAD".to_owned();
        for commit in self.text(&log, "")?.split('\0').skip(1) {
            let (id, day) = commit.lines().next()?.split_once(' ')?;
            let changes = Vec::from_iter(
                commit
                    .lines()
                    .filter_map(change)
                    .filter(|(path, _)| files.contains(path)),
            );
            if changes.is_empty() || versions.len() == MOST_COMMITS {
                continue;
            }
            let mut differing = state.clone();
            differing.retain(|path, id| {
                id.is_none() || id.as_deref() != today.get(path.as_path()).copied()
            });
            versions.push(EarlierVersion {
                name: format!("commit {} of {day}", id.get(..7)?),
                last_commit: std::mem::replace(&mut last_commit, format!("{id}^")),
                files: differing,
            });
            state.extend(changes);
        }
        Some(versions)
    }
}

/// The file in a line of `git log --raw`, and the id of what it held before.
fn change(line: &str) -> Option<(PathBuf, Option<String>)> {
    let (about, path) = line.strip_prefix(':')?.split_once('\t')?;
    let before = about.split(' ').nth(2)?;
    Some((
        path.into(),
        before
            .contains(|digit| digit != '0')
            .then(|| before.to_owned()),
    ))
}
