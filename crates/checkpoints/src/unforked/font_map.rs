//! A short map of fonts. The whole one takes an engine longer to read than a page takes to set.

use crate::script::Script;
use std::collections::BTreeSet;
use texkiln_base::files;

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

/// What can stand in for the pdftex.map that the whole pass read, if it read one.
pub(super) fn of(script: &Script) -> Option<String> {
    let used = || script.files_used.iter();
    let map = used().find(|file| file.ends_with("pdftex.map"))?;
    let fonts = used().filter(|file| files::extension(file) == "tfm");
    let names = Vec::from_iter(fonts.map(|font| files::stem(font)));
    Some(narrowed(&files::read_lossy(map), &names))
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
