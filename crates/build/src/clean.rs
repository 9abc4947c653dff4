//! Removes what texkiln wrote and can write again, if it is unchanged and git does not track it.

use crate::session::Session;
use std::path::PathBuf;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::git;
use texkiln_base::helpers;

/// The files that git tracks in the project, its submodules included. If git cannot say, all may
/// be.
fn tracked(session: &Session) -> Option<Vec<PathBuf>> {
    if !session
        .root
        .ancestors()
        .any(|folder| folder.join(".git").exists())
    {
        return Some(Vec::new());
    }
    let listed = helpers::ask(
        git::command(&session.root, session.settings.trust)
            .ok()?
            .args(["ls-files", "-z", "--recurse-submodules"]),
    )
    .ok()?;
    Some(
        listed
            .split('\0')
            .map(|name| session.root.join(name))
            .collect(),
    )
}

/// Removes the cache and the generated files, and names each file that must stay.
pub fn clean(session: &Session) -> Result<()> {
    let tracked = tracked(session);
    let producers = session.manifest.producers();
    let results = producers.iter().flat_map(|producer| {
        producer
            .outputs
            .iter()
            .map(|output| (session.path(output.get_ref()), producer.is_manual))
    });
    let products = session
        .ledger
        .written_under(&session.build_folder())
        .into_iter()
        .map(|file| (file, false));
    for (file, is_manual) in results.chain(products).filter(|(file, _)| file.exists()) {
        let is_tracked = tracked
            .as_ref()
            .map_or(!file.starts_with(session.build_folder()), |tracked| {
                tracked.contains(&file)
            });
        let why = if is_tracked {
            "git tracks it"
        } else if is_manual {
            "a manual step makes it"
        } else if !file.exists() || session.ledger.remove(&file)? {
            continue;
        } else {
            "it is not as texkiln wrote it"
        };
        session.say(Diagnostic::note(format!(
            "{} stays, since {why}",
            session.shown(&file)
        )));
    }
    store::give_up(&session.cache_folder())
}
