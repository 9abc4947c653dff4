//! `check` and `verify`: redo the work on a copy of the sources, and name what comes out differently.

use crate::base::diagnostic::{Diagnostic, Error, OnFile, Result, counted};
use crate::base::event::Event;
use crate::base::files;
use crate::commands::project::Project;
use crate::manifest::Manifest;
use crate::stages::provenance;
use crate::stages::session::Session;
use crate::tex::Document;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const MOST_DIFF_LINES: usize = 24;

/// A folder that a tool keeps for itself: version control, a compiler's output, an environment.
pub fn is_tool_folder(folder: &Path) -> bool {
    [".git", ".hg", "node_modules", "__pycache__"].contains(&files::name(folder).as_str())
        || ["CACHEDIR.TAG", "pyvenv.cfg"].iter().any(|marker| folder.join(marker).exists())
}

/// A project's sources in a scratch folder: no `build/`, and no generated data.
struct Copy {
    project: Project,
    original: PathBuf,
    _scratch: tempfile::TempDir,
}

impl Copy {
    fn of(project: &Project, manifest: &Manifest) -> Result<Self> {
        let (root, scratch) = (project.root(), files::scratch(None)?);
        let target = scratch.path().join(files::within(root, Path::new("/")));
        let generated = manifest.data.values().filter(|set| set.is_generated());
        let left_out: Vec<PathBuf> = generated
            .map(|set| files::normalize(&root.join(set.file.get_ref())))
            .chain([root.join("build"), root.join(".git"), scratch.path().to_owned()])
            .collect();
        let link =
            |original: &Path, copy: &Path| std::os::unix::fs::symlink(original, copy).cannot("link to", original);
        let mut walk = walkdir::WalkDir::new(root)
            .follow_links(true)
            .into_iter()
            .filter_entry(|entry| !left_out.iter().any(|path| path == entry.path()));
        while let Some(entry) = walk.next() {
            let Ok(entry) = entry else { continue };
            let copy = target.join(files::within(entry.path(), root));
            if entry.depth() > 0 && entry.file_type().is_dir() && is_tool_folder(entry.path()) {
                // A command may need its environment, but that is no source to copy.
                link(entry.path(), &copy)?;
                walk.skip_current_dir();
            } else if entry.file_type().is_dir() {
                files::create_folder(&copy)?;
            } else if entry.file_type().is_file() {
                std::fs::copy(entry.path(), &copy).cannot("copy", entry.path())?;
            }
        }
        // What the paper reads through `..` is found where it is.
        for folder in root.ancestors().skip(1).take(2) {
            let mirror = scratch.path().join(files::within(folder, Path::new("/")));
            let neighbours = files::entries(folder).into_iter().filter(|entry| !root.starts_with(entry));
            neighbours.for_each(|entry| drop(link(&entry, &mirror.join(files::name(&entry)))));
        }
        Ok(Self { project: project.copy_at(&target)?, original: root.to_owned(), _scratch: scratch })
    }

    /// Points an error in the copy at the original file.
    fn blame_original(&self, error: Error) -> Error {
        error.map(|problem| Diagnostic {
            file: problem.file.as_ref().map(|file| self.original.join(files::within(file, self.project.root()))),
            ..problem
        })
    }

    /// How the project's `file` differs from the copy's, if it does.
    fn difference(&self, file: &Path, remedy: &str) -> Option<Diagnostic> {
        let (working, fresh) = (self.original.join(file), self.project.root().join(file));
        let problem = match (files::hash(&working), files::hash(&fresh)) {
            (old, new) if old == new => return None,
            (None, _) => Diagnostic::error("this file is missing"),
            (_, None) => Diagnostic::error("the sources no longer give this file"),
            _ if files::extension(file) == "pdf" => {
                Diagnostic::error("this PDF differs from the one that the sources give")
            }
            _ => {
                let (old, new) = (files::read_lossy(&working), files::read_lossy(&fresh));
                let diff = similar::TextDiff::configure().timeout(Duration::from_secs(2)).diff_lines(&old, &new);
                let diff =
                    diff.unified_diff().context_radius(1).header("as it is", "as the sources give it").to_string();
                let shown: Vec<&str> =
                    diff.lines().take(MOST_DIFF_LINES).chain(diff.lines().nth(MOST_DIFF_LINES).map(|_| "…")).collect();
                let line = 1 + old.lines().zip(new.lines()).take_while(|(old, new)| old == new).count();
                Diagnostic::error("this file is stale").at(&working, line).details(shown.join("\n"))
            }
        };
        Some(problem.in_file(working).hint(remedy))
    }

    fn stale_data(&self, manifest: &Manifest, must_exist: bool) -> Vec<Diagnostic> {
        let compared = manifest.data.values().filter(|set| {
            let exists = self.original.join(set.file.get_ref()).exists();
            set.is_generated() && if must_exist { set.committed != Some(false) } else { exists }
        });
        compared
            .filter_map(|set| self.difference(set.file.get_ref(), "the `data` command remakes it; commit the result"))
            .collect()
    }
}

pub fn check(project: &Project) -> Result<()> {
    let (started, manifest) = (Instant::now(), project.manifest()?);
    let copy = Copy::of(project, &manifest)?;
    copy.project.data().map_err(|error| copy.blame_original(error))?;
    Error::unless_empty(copy.stale_data(&manifest, true))?;
    let summary = format!("{} checked, and the committed data is current", counted(manifest.claims.len(), "claim"));
    project.report(Event::Stage { name: "check", summary, elapsed: started.elapsed() });
    Ok(())
}

pub fn verify(project: &Project) -> Result<()> {
    let (started, session) = (Instant::now(), Session::start(project)?);
    let mut copy = Copy::of(project, &session.manifest)?;
    // The working build is reproduced with the flags that it was made with.
    if let Some(working) = provenance::Provenance::read(&session.root).ok().filter(|_| session.pdf().exists()) {
        let overrides = working.overrides.into_iter().filter(|(key, _)| session.manifest.params.contains_key(key));
        copy.project.overrides.splice(0..0, overrides);
        copy.project.is_plain = working.plain;
    }
    copy.project.date = Some(Document::paper(&session)?.date(&session)?);
    copy.project.build().map_err(|error| copy.blame_original(error))?;

    // Data first: building here would mend a stale file before it was seen.
    let mut problems = copy.stale_data(&session.manifest, false);
    if problems.is_empty() && !session.pdf().exists() {
        session.say(Diagnostic::note("there is no working build to compare with, so one is made"));
        project.build_then(&session, None, |_, _, _| Ok(()))?;
    }
    let folders = [&session.root, copy.project.root()];
    let under = |root: &Path| {
        files::all_under(&root.join("build/generated"))
            .iter()
            .map(|file| files::within(file, root).to_owned())
            .collect::<Vec<_>>()
    };
    let mut products: std::collections::BTreeSet<PathBuf> = folders.into_iter().flat_map(under).collect();
    products.insert(files::within(&session.pdf(), &session.root).to_owned());
    if session.pdf().exists() {
        let remedy =
            "build again; if it still differs, a command or the paper uses the time, chance or an undeclared file";
        problems.extend(products.iter().filter_map(|file| copy.difference(file, remedy)));
    }
    Error::unless_empty(problems)?;
    let (claims, data) =
        (counted(session.manifest.claims.len(), "claim"), counted(session.manifest.data.len(), "data file"));
    let generated = counted(products.len() - 1, "generated file");
    session.stage("verify", started, format!("{claims} checked; {data}, {generated} and the PDF are identical"));
    Ok(())
}
