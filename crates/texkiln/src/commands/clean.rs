//! Removing what texkiln made. `build/` may be older than texkiln, so even there it picks by name.

use crate::base::diagnostic::Result;
use crate::base::files;
use crate::data::step_of;
use crate::stages::session::Session;

pub fn clean(session: &Session) -> Result<()> {
    for (name, set) in session.manifest.data.iter().filter(|(_, set)| set.is_generated()) {
        // A file that differs from what was written holds someone's work.
        let record = session.cache.last::<()>(&step_of(session, name));
        let untouched = record.filter(|record| session.cache.changed(&record.outputs).is_empty());
        let file = session.path(set.file.get_ref());
        if untouched.is_some_and(|record| record.outputs.contains_key(files::within(&file, &session.root))) {
            files::remove(&file)?;
        }
    }
    let endings = [".pdf", ".synctex", "-arxiv.tar.gz", "-arxiv.zip", "-diff.pdf", "-diff.synctex"];
    let products = endings.map(|ending| format!("{}{ending}", session.name()));
    let fixed = ["provenance.json", "generated", "preview", "manuscript", "cache"];
    for name in products.iter().map(String::as_str).chain(fixed) {
        files::remove(&session.build_folder().join(name))?;
    }
    // This fails, rightly, if anything else is there.
    let _ = std::fs::remove_dir(session.build_folder());
    Ok(())
}

/// Forgets the data sets that the manifest no longer has.
pub fn prune_data_records(session: &Session) -> Result<()> {
    let records = files::entries(&session.cache_folder().join("data"));
    let is_obsolete = |file: &&std::path::PathBuf| {
        !session.manifest.data.contains_key(files::name(file).split('.').next().unwrap_or_default())
    };
    records.iter().filter(is_obsolete).try_for_each(|file| files::remove(file))
}
