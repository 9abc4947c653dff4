//! `check` and `verify`: redo the work on a copy of the sources, and name what comes out
//! differently.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Instant;
use texkiln_base::diagnostic::{Diagnostic, Error, Result, counted};
use texkiln_base::event::Stage;
use texkiln_base::{difference, files};
use texkiln_build::private_copy::PrivateCopy;
use texkiln_build::session::Session;
use texkiln_build::session::document::Document;
use texkiln_build::session::host::TemplateHost;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::provenance::record::Provenance;
use texkiln_build::stages::steps::schedule::{self, Selection};
use texkiln_build::stages::{pipeline, portable};
use texkiln_manifest::lock::Lock;
use texkiln_manifest::paper::Manifest;
use texkiln_manifest::producer::Producer;

/// A project's sources alone, with no results but those of manual steps.
struct FreshProject {
    files: PrivateCopy,
    settings: Settings,
    original: PathBuf,
}

/// Which of a project's results are compared with the copy's.
#[derive(Clone, Copy)]
enum Compared {
    /// Those that git is to have. One that is missing is an error.
    Committed,
    /// Those that are there.
    Present,
}

impl FreshProject {
    fn of(settings: &Settings, manifest: &Manifest) -> Result<Self> {
        let files = PrivateCopy::create(&settings.root)?;
        Ok(Self {
            settings: files.copy_sources(settings, manifest)?,
            original: settings.root.clone(),
            files,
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
    let copy = FreshProject::of(settings, &manifest)?;
    let rendered = Session::start(&copy.settings)
        .and_then(|session| pipeline::run_without_tex(&session))
        .map_err(|error| copy.files.blame_source(error))?;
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
                .map(|error| copy.files.blame_source(error))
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
    let mut copy = FreshProject::of(settings, &session.manifest)?;
    // The working build is reproduced with the flags that it was made with.
    if let Some(mut working) = Provenance::read(&session.provenance_file())
        .ok()
        .filter(|_| session.pdf().exists())
    {
        working
            .overrides
            .retain(|(key, _)| session.manifest.params.contains_key(key));
        if settings
            .overrides
            .iter()
            .all(|given| working.overrides.contains(given))
        {
            copy.settings.overrides = working.overrides;
            copy.settings.is_plain = working.plain;
        } else {
            session.say(Diagnostic::note(
                "the working build has other parameters, so it is made again with these",
            ));
            pipeline::run(&session, None)?.check_all()?;
        }
    }
    if settings.target.is_some() {
        // The project holds the results of the usual version.
        let evaluator = TemplateHost::with_evaluator(&session).1;
        schedule::update(&session, &evaluator, Selection::All)?;
    }
    copy.settings.date = Some(Document::paper(&session)?.date(&session)?);
    let fresh = Session::start(&copy.settings).and_then(|session| pipeline::run(&session, None));
    let fresh = fresh
        .and_then(|fresh| {
            fresh.check_all()?;
            let listed = fresh.listed.iter().flatten().map(|listed| &listed.typeset);
            for typeset in [&fresh.typeset].into_iter().chain(listed) {
                typeset.compare_with_plain(&fresh.rendered)?;
            }
            Ok(fresh)
        })
        .map_err(|error| copy.files.blame_source(error))?;

    // Data first: building here would mend a stale file before it was seen.
    let mut problems = copy.stale_results(&session.manifest, Compared::Present);
    let listed = || fresh.listed.iter().flatten();
    let breaches = listed().flat_map(|listed| &listed.submission.breaches);
    problems.extend(
        fresh
            .submission
            .breaches
            .iter()
            .chain(breaches)
            .map(|breach| {
                breach
                    .clone()
                    .with_severity(texkiln_base::diagnostic::Severity::Error)
            }),
    );
    let pdfs = listed()
        .map(|listed| &listed.typeset)
        .chain([&fresh.typeset]);
    let pdfs =
        Vec::from_iter(pdfs.map(|typeset| {
            files::within(&typeset.main.document.pdf, &copy.settings.root).to_owned()
        }));
    if problems.is_empty() && !pdfs.iter().all(|pdf| session.path(pdf).exists()) {
        session.say(Diagnostic::note(
            "there is no working build to compare with, so one is made",
        ));
        pipeline::run(&session, None)?.check_all()?;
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
    products.extend(pdfs.iter().cloned());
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
    let generated = counted(products.len() - pdfs.len(), "generated file");
    let pdfs = if pdfs.len() > 1 {
        counted(pdfs.len(), "PDF")
    } else {
        "the PDF".to_owned()
    };
    let summary = format!(
        "{claims} checked; {data}, {generated} and {pdfs} are identical, and a --plain build \
         has the same pages"
    );
    session.stage(Stage::Verify, started, summary);
    Ok(())
}
