//! Removes what texkiln wrote and can write again, if it is unchanged and git does not track it.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::disk::store;
use crate::base::process;
use crate::stages::session::Session;
use std::path::PathBuf;
use std::process::Command;

/// The files that git tracks in the project, its submodules included. If git cannot say, all may be.
fn tracked(session: &Session) -> Option<Vec<PathBuf>> {
    if !session.root.ancestors().any(|folder| folder.join(".git").exists()) {
        return Some(Vec::new());
    }
    let listed =
        process::ask(Command::new("git").current_dir(&session.root).args(["ls-files", "-z", "--recurse-submodules"]))
            .ok()?;
    Some(listed.split('\0').map(|name| session.root.join(name)).collect())
}

pub fn clean(session: &Session) -> Result<()> {
    let (tracked, makers) = (tracked(session), session.manifest.makers());
    let results = makers
        .iter()
        .flat_map(|maker| maker.outputs.iter().map(|output| (session.path(output.get_ref()), maker.is_manual)));
    let products = session.ledger.written_under(&session.build_folder()).into_iter().map(|file| (file, false));
    for (file, is_manual) in results.chain(products).filter(|(file, _)| file.exists()) {
        let is_tracked =
            tracked.as_ref().map_or(!file.starts_with(session.build_folder()), |tracked| tracked.contains(&file));
        let why = match () {
            () if is_tracked => "git tracks it",
            () if is_manual => "a manual step makes it",
            () if !file.exists() || session.ledger.remove(&file)? => continue,
            () => "it is not as texkiln wrote it",
        };
        session.say(Diagnostic::note(format!("{} stays, since {why}", session.shown(&file))));
    }
    store::give_up(&session.cache_folder())
}
