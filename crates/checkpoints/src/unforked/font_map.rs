//! A short map of fonts. The whole one takes an engine longer to read than a page takes to set.

use crate::script::Script;
use std::collections::BTreeSet;
use std::process::Command;
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::{files, helpers, sys};
use texkiln_engine::job::Lookups;

const NAME: &str = "pdftex.map";

/// How the names start of the fonts that LaTeX's own format holds, which no run reads.
const PRELOADED: [&str; 5] = ["cm", "ec", "tc", "li", "lc"];

/// The lines of `map` for the fonts whose names start as those `used`. So the author can still
/// type the first word in bold.
fn narrowed(map: &str, used: &[String]) -> String {
    let starts = used.iter().filter_map(|name| name.get(..2));
    let starts: BTreeSet<&str> = starts.chain(PRELOADED).collect();
    let is_wanted = |line: &&str| line.get(..2).is_some_and(|start| starts.contains(start));
    map.split_inclusive('\n').filter(is_wanted).collect()
}

/// Puts it in the folder of the checkpoints, if TeX has a map.
pub(crate) fn write(script: &Script) -> Result<()> {
    let folder = script.folder();
    let mut kpsewhich = script
        .job
        .command("kpsewhich", &folder, Lookups::NotWanted)?;
    let Ok(map) = helpers::ask(kpsewhich.arg(NAME)) else {
        return Ok(());
    };
    let fonts = script
        .files_used
        .iter()
        .filter(|file| files::extension(file) == "tfm");
    let names = Vec::from_iter(fonts.map(|font| files::stem(font)));
    let map = files::read_lossy(&script.job.absolute(&map));
    store::write(&folder.join(NAME), narrowed(&map, &names))
}

/// Has `command` read it first. A font that it lacks waits for the whole pass.
pub(crate) fn use_in(command: &mut Command, script: &Script) {
    let maps = script.job.route(&script.folder()) + sys::SEARCH_PATH_SEPARATOR;
    command.env("TEXFONTMAPS", maps).env("MKTEXPK", "0");
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_relatives_of_a_font_stay() {
        let map = "cmr10 CMR10\nphvr8r Helvetica\nptmb8r Bold\nptmr8r Times\n";
        let narrowed = super::narrowed(map, &["ptmr8t".to_owned()]);
        assert_eq!(narrowed, "cmr10 CMR10\nptmb8r Bold\nptmr8r Times\n");
    }
}
