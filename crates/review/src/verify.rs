//! `check` and `verify`: redo the work on a copy of the sources, and name what comes out
//! differently.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Instant;
use texkiln_base::diagnostic::{Diagnostic, Error, Result, counted};
use texkiln_base::disk::store;
use texkiln_base::event::Stage;
use texkiln_base::{difference, files};
use texkiln_build::session::Session;
use texkiln_build::session::document::Document;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::provenance::record::Provenance;
use texkiln_build::stages::{pipeline, portable};
use texkiln_manifest::lock::Lock;
use texkiln_manifest::paper::Manifest;
use texkiln_manifest::producer::Producer;

/// A project's sources in a scratch folder: no `build/`, and no results but those of manual steps.
struct ProjectCopy {
    settings: Settings,
    original: PathBuf,
    _scratch: tempfile::TempDir,
}

/// Which of a project's results are compared with the copy's.
#[derive(Clone, Copy)]
enum Compared {
    /// Those that git is to have. One that is missing is an error.
    Committed,
    /// Those that are there.
    Present,
}

impl ProjectCopy {
    fn of(settings: &Settings, manifest: &Manifest) -> Result<Self> {
        let root = settings.root.as_path();
        let scratch = store::scratch(None)?;
        let target = scratch.path().join(files::within(root, Path::new("/")));
        let producers = manifest.producers();
        let remade = producers
            .iter()
            .filter(|producer| !producer.is_manual)
            .flat_map(|producer| producer.outputs);
        let left_out: Vec<PathBuf> = remade
            .map(|output| files::normalize(&root.join(output.get_ref())))
            .chain([
                root.join("build"),
                root.join(".git"),
                scratch.path().to_owned(),
            ])
            .collect();
        let link = store::link;
        let mut walk = walkdir::WalkDir::new(root)
            .follow_links(true)
            .into_iter()
            .filter_entry(|entry| !left_out.iter().any(|path| path == entry.path()));
        while let Some(entry) = walk.next() {
            let Ok(entry) = entry else { continue };
            let copy = target.join(files::within(entry.path(), root));
            if entry.depth() > 0
                && entry.file_type().is_dir()
                && files::is_tool_folder(entry.path())
            {
                // A command may need its environment, but that is no source to copy.
                link(entry.path(), &copy)?;
                walk.skip_current_dir();
            } else if entry.file_type().is_dir() {
                store::create_folder(&copy)?;
            } else if entry.file_type().is_file() {
                store::copy(entry.path(), &copy)?;
            }
        }
        // What the paper reads through `..` is found where it is.
        for folder in root.ancestors().skip(1).take(2) {
            let mirror = scratch.path().join(files::within(folder, Path::new("/")));
            let neighbours = files::entries(folder)
                .into_iter()
                .filter(|entry| !root.starts_with(entry));
            neighbours.for_each(|entry| drop(link(&entry, &mirror.join(files::name(&entry)))));
        }
        Ok(Self {
            settings: Settings {
                allows_stale: false,
                ..settings.copy_at(&target)?
            },
            original: root.to_owned(),
            _scratch: scratch,
        })
    }

    /// Points an error in the copy at the original file.
    fn blame_original(&self, error: Error) -> Error {
        error.map(|problem| {
            problem.map_file(|file| self.original.join(files::within(file, &self.settings.root)))
        })
    }

    /// How the project's `file` differs from the copy's, if it does.
    fn difference(&self, file: &Path, remedy: &str) -> Option<Diagnostic> {
        let working = self.original.join(file);
        let fresh = self.settings.root.join(file);
        let problem = match (files::hash(&working), files::hash(&fresh)) {
            (old, new) if old == new => return None,
            (None, _) => Diagnostic::error("this file is missing"),
            (_, None) => Diagnostic::error("the sources no longer give this file"),
            _ if files::extension(file) == "pdf" => {
                Diagnostic::error("this PDF differs from the one that the sources give")
            }
            _ => {
                let old = files::read_lossy(&working);
                let new = files::read_lossy(&fresh);
                let (line, diff) = difference::between(&old, &new, difference::STALE);
                Diagnostic::error("this file is stale")
                    .at(&working, line)
                    .details(diff)
            }
        };
        Some(problem.in_file(working).hint(remedy))
    }

    /// The results that differ from the copy's.
    fn stale_results(&self, manifest: &Manifest, compared: Compared) -> Vec<Diagnostic> {
        let producers = manifest.producers();
        let is_expected =
            |producer: &Producer| producer.data.is_none_or(|set| set.committed != Some(false));
        let outputs = producers.iter().flat_map(|producer| {
            producer
                .outputs
                .iter()
                .map(move |output| (producer, output.get_ref()))
        });
        let compared = outputs.filter(|(producer, file)| match compared {
            Compared::Committed => is_expected(producer),
            Compared::Present => self.original.join(file).exists(),
        });
        compared
            .filter_map(|(_, file)| {
                self.difference(file, "the `data` command remakes it; commit the result")
            })
            .collect()
    }
}

/// The results that are not what the lock says.
fn unlike_the_lock(manifest: &Manifest, root: &Path) -> Result<Vec<Diagnostic>> {
    let lock = Lock::parse(
        &files::read_lossy(&manifest.lock_file()),
        &manifest.lock_file(),
    )?;
    let producers = manifest.producers();
    let outputs = producers
        .iter()
        .filter_map(|producer| lock.entry(producer.table, producer.name))
        .flat_map(|entry| &entry.outputs);
    let altered = outputs
        .filter(|(name, hash)| files::hash(&root.join(name)).is_some_and(|found| found != **hash));
    let problem = |(name, _): (&String, _)| {
        let hint = "put the file back, run its step, or accept it with `run NAME --record`";
        Diagnostic::error("this result differs from paper.lock")
            .in_file(root.join(name))
            .hint(hint)
    };
    Ok(altered.map(problem).collect())
}

/// Fails if a claim is false, or a committed result is not what the sources give.
pub fn check(settings: &Settings) -> Result<()> {
    let started = Instant::now();
    let manifest = settings.manifest()?;
    let copy = ProjectCopy::of(settings, &manifest)?;
    let rendered = Session::start(&copy.settings)
        .and_then(|session| pipeline::run_without_tex(&session))
        .map_err(|error| copy.blame_original(error))?;
    let mut problems = copy.stale_results(&manifest, Compared::Committed);
    let unlike = unlike_the_lock(&manifest, &settings.root)?;
    problems.extend(
        unlike
            .into_iter()
            .filter(|new| problems.iter().all(|known| known.file != new.file))
            .collect::<Vec<_>>(),
    );
    if manifest.paper.portable {
        // The copy's folder is the project's, since only a build rewrites it.
        let stale = portable::stale(&rendered.session, &portable::contents(&rendered.session)?);
        problems.extend(
            Error::unless_empty(stale)
                .err()
                .map(|error| copy.blame_original(error))
                .iter()
                .flat_map(Error::diagnostics)
                .cloned(),
        );
    }
    Error::unless_empty(problems)?;
    let summary = format!(
        "{} checked, and the committed data is current",
        counted(manifest.claims.len(), "claim")
    );
    settings.report(Stage::Check.ended(started, summary));
    Ok(())
}

/// Fails if a build from the sources alone differs from the working build.
pub fn verify(settings: &Settings) -> Result<()> {
    let started = Instant::now();
    let session = Session::start(settings)?;
    let mut copy = ProjectCopy::of(settings, &session.manifest)?;
    // The working build is reproduced with the flags that it was made with.
    if let Some(working) = Provenance::read(&session.root)
        .ok()
        .filter(|_| session.pdf().exists())
    {
        let overrides = working
            .overrides
            .into_iter()
            .filter(|(key, _)| session.manifest.params.contains_key(key));
        copy.settings.overrides.splice(0..0, overrides);
        copy.settings.is_plain = working.plain;
    }
    copy.settings.date = Some(Document::paper(&session)?.date(&session)?);
    let fresh = Session::start(&copy.settings).and_then(|session| pipeline::run(&session, None));
    let fresh = fresh
        .and_then(pipeline::BuiltPaper::without_errors)
        .and_then(|fresh| {
            fresh
                .typeset
                .compare_with_plain(&fresh.rendered)
                .map(|_| fresh)
        })
        .map_err(|error| copy.blame_original(error))?;

    // Data first: building here would mend a stale file before it was seen.
    let mut problems = copy.stale_results(&session.manifest, Compared::Present);
    problems.extend(fresh.submission.breaches.iter().map(|breach| {
        breach
            .clone()
            .with_severity(texkiln_base::diagnostic::Severity::Error)
    }));
    if problems.is_empty() && !session.pdf().exists() {
        session.say(Diagnostic::note(
            "there is no working build to compare with, so one is made",
        ));
        pipeline::run(&session, None)?.without_errors()?;
    }
    let generated = |session: &Session| -> Vec<PathBuf> {
        session
            .ledger
            .written_under(&session.generated_folder())
            .iter()
            .map(|file| files::within(file, &session.root).to_owned())
            .collect()
    };
    let mut products: BTreeSet<PathBuf> = [&session, &fresh.rendered.session]
        .into_iter()
        .flat_map(|session| generated(session))
        .collect();
    products.insert(files::within(&session.pdf(), &session.root).to_owned());
    if session.pdf().exists() {
        let remedy = "build again; if it still differs, a command or the paper uses the time, \
             chance or an undeclared file";
        problems.extend(
            products
                .iter()
                .filter_map(|file| copy.difference(file, remedy)),
        );
    }
    Error::unless_empty(problems)?;
    let producers = session.manifest.producers();
    for (is_manual, what) in [(false, "ran again"), (true, "taken from paper.lock")] {
        let names: Vec<&str> = producers
            .iter()
            .filter(|producer| producer.command.is_some() && producer.is_manual == is_manual)
            .map(|producer| producer.name)
            .collect();
        if !names.is_empty() {
            session.stage(
                Stage::Steps,
                started,
                format!("{what}: {}", names.join(", ")),
            );
        }
    }
    let claims = counted(session.manifest.claims.len(), "claim");
    let data = counted(session.manifest.data.len(), "data file");
    let generated = counted(products.len() - 1, "generated file");
    let summary = format!(
        "{claims} checked; {data}, {generated} and the PDF are identical, and a --plain build \
         has the same pages"
    );
    session.stage(Stage::Verify, started, summary);
    Ok(())
}
