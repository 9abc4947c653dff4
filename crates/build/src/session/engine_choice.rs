//! The engine of a document, and for a paper that names none, the memory of which one worked.

use super::Session;
use std::path::PathBuf;
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_engine::guess;
use texkiln_manifest::paper::Engine;
use texkiln_syntax::detect;

/// An engine, and whether another may still be tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineChoice {
    /// The manifest, the command line or `% !TeX program` names it.
    Given(Engine),
    /// Its sources suggest it.
    Guessed(Engine),
    /// It did best when several were tried.
    Found(Engine),
}

fn memory_file(session: &Session) -> PathBuf {
    session
        .cache_folder()
        .join(format!("engine-{}.json", session.name()))
}

/// What a finding holds for: the guess, and the packages that the paper loads.
fn circumstances(session: &Session) -> String {
    let code = detect::all_code(&session.main_file());
    files::hash_of(format!(
        "{:?}{:?}",
        session.manifest.paper.engine,
        Vec::from_iter(detect::loaded(&code))
    ))
}

impl EngineChoice {
    /// The choice for the session's own paper.
    pub fn of(session: &Session) -> Self {
        let engine = session.manifest.paper.engine;
        let is_declared =
            || guess::declared_engine(&files::read_lossy(&session.main_file())).is_some();
        if (session.settings.lone_file.is_none() && session.settings.document.is_none())
            || session.settings.engine.is_some()
            || is_declared()
        {
            return Self::Given(engine);
        }
        match files::read_json::<(String, Engine)>(&memory_file(session)) {
            Some((then, found)) if then == circumstances(session) => Self::Found(found),
            _ => Self::Guessed(engine),
        }
    }

    /// The same, unless another of the paper's documents has found the engine meanwhile.
    pub(crate) fn brought_up_to_date(self, session: &Session) -> Self {
        match self {
            Self::Given(_) => self,
            Self::Guessed(_) | Self::Found(_) => Self::of(session),
        }
    }

    /// Has later builds of the session's paper use `engine`, until it loads other packages.
    pub fn remember(session: &Session, engine: Engine) -> Result<()> {
        store::write_json(&memory_file(session), &(circumstances(session), engine))
    }

    /// The engine.
    pub fn engine(self) -> Engine {
        let (Self::Given(engine) | Self::Guessed(engine) | Self::Found(engine)) = self;
        engine
    }
}
