//! The files and the answers that an engine with checkpoints gets: those of the last whole pass,
//! with the editor's text in place of the sources.

use crate::script::Script;
use crate::trail::common_start;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use texkiln_base::text::boundary_before;
use texkiln_protocol::{FromTex, ToTex};
use texkiln_syntax::outline::{CopyName, FigureSite, Outline, Place, SiteNumbers};
use texkiln_syntax::scan::{self, ScanOptions};
use texkiln_syntax::source::{Source, Texts};

/// A file that TeX gets from memory.
#[derive(Clone)]
pub(crate) struct ServedFile {
    pub content: Arc<[u8]>,
    /// The source whose lines it has.
    source: PathBuf,
}

/// A script, and the text that has been typed since.
#[derive(Clone)]
pub(crate) struct ServedFiles {
    pub script: Arc<Script>,
    texts: Texts,
    files: BTreeMap<PathBuf, ServedFile>,
    /// The figures that the typed text may have changed.
    changed_sites: OnceLock<SiteNumbers>,
}

/// How many bytes two texts start with alike, and how many they then end with alike.
pub fn common_ends(old: &str, new: &str) -> [usize; 2] {
    let start = boundary_before(new, common_start(old.as_bytes(), new.as_bytes()));
    let pairs = old[start..].chars().rev().zip(new[start..].chars().rev());
    let end = pairs.take_while(|(old, new)| old == new);
    [start, end.map(|(old, _)| old.len_utf8()).sum()]
}

/// The files that stand for the source `file` if it has the text `new`. A figure keeps its marks
/// unless it lies in the stretch that has changed.
fn files_for(script: &Script, file: &Path, new: &str) -> Vec<(PathBuf, Vec<u8>)> {
    let outline = &script.outline;
    let Some(known) = outline.files.get(file) else {
        return vec![(file.to_owned(), new.into())];
    };
    let old = &known.source.text;
    let mut files = vec![(file.to_owned(), known.source.encode(new))];
    let [start, end] = common_ends(old, new);
    let is_main = known.copy == CopyName::Main;
    let covered = script.format.as_ref().filter(|_| is_main);
    let is_copied = is_main || outline.has_sites(file);
    if is_copied
        && covered.is_none_or(|format| format.covers <= start)
        && let Some((name, head)) = script.start().copy_up_to(file, start)
    {
        let tail = texkiln_engine::start::marked(
            outline,
            file,
            old.len() - end..old.len(),
            &script.unmarked,
        );
        let text = [&head, &new[start..new.len() - end], &tail].concat();
        files.push((script.folder().join(name), known.source.encode(&text)));
    }
    files
}

impl ServedFiles {
    /// The files of `script` with these texts.
    pub(crate) fn new(script: Arc<Script>, texts: &Texts) -> Self {
        let mut files = BTreeMap::new();
        for (name, content) in &script.aux_files {
            let source = script.folder().join(name);
            let content = content.clone();
            files.insert(
                source.clone(),
                ServedFile {
                    content: content.into(),
                    source,
                },
            );
        }
        for (source, known) in &script.outline.files {
            for (path, content) in files_for(&script, source, &known.source.text) {
                let source = source.clone();
                files.insert(
                    path,
                    ServedFile {
                        content: content.into(),
                        source,
                    },
                );
            }
        }
        let mut served = Self {
            script,
            texts: Texts::new(),
            files,
            changed_sites: OnceLock::new(),
        };
        served.update(texts);
        served
    }

    /// Takes in the editor's texts. Returns each served file that changed, with the offset from
    /// which it did.
    pub(crate) fn update(&mut self, texts: &Texts) -> Vec<(PathBuf, usize)> {
        let mut changes = Vec::new();
        let mut wanted = texts.clone();
        for closed in self.texts.keys().filter(|file| !texts.contains_key(*file)) {
            let on_disk = Source::read(closed).map(|source| source.text);
            wanted.insert(closed.clone(), on_disk.unwrap_or_default().into());
        }
        wanted.retain(|file, text| {
            !self
                .texts
                .get(file)
                .is_some_and(|old| Arc::ptr_eq(old, text))
        });
        for (source, text) in wanted {
            self.changed_sites.take();
            for (path, content) in files_for(&self.script, &source, &text) {
                changes.extend(self.change_in(&path, &content));
                let source = source.clone();
                self.files.insert(
                    path,
                    ServedFile {
                        content: content.into(),
                        source,
                    },
                );
            }
        }
        self.texts = texts.clone();
        changes
    }

    fn change_in(&self, file: &Path, new: &[u8]) -> Option<(PathBuf, usize)> {
        let old = self.get(file);
        let from = common_start(old.unwrap_or_default(), new);
        (old != Some(new)).then(|| (file.to_owned(), from))
    }

    /// Each file that differs in `newer`, with the offset from which it does.
    pub(crate) fn changes_to(&self, newer: &Self) -> Vec<(PathBuf, usize)> {
        let gone = self.files.keys().filter(|file| newer.get(file).is_none());
        let change = |(file, new): (&PathBuf, &ServedFile)| self.change_in(file, &new.content);
        let changed = newer.files.iter().filter_map(change);
        changed.chain(gone.map(|file| (file.clone(), 0))).collect()
    }

    /// The content of `file`, if it is served.
    pub(crate) fn get(&self, file: &Path) -> Option<&[u8]> {
        self.files.get(file).map(|served| &*served.content)
    }

    /// The source whose lines the served `file` has.
    pub(crate) fn source_of(&self, file: &Path) -> Option<&Path> {
        self.files.get(file).map(|served| &*served.source)
    }

    /// The file that TeX reads for `source`: its copy, if it has one.
    pub(crate) fn stand_in_for<'a>(&'a self, source: &'a Path) -> &'a Path {
        let mut files = self.files.iter();
        let copy = files.find(|(file, served)| served.source == source && *file != source);
        copy.map_or(source, |(copy, _)| copy)
    }

    /// The served files, apart from the sources that have a copy.
    pub(crate) fn stand_ins(&self) -> impl Iterator<Item = &Path> {
        let copies = self
            .files
            .iter()
            .filter(|(file, served)| **file != served.source);
        let copied = BTreeSet::from_iter(copies.map(|(_, served)| &served.source));
        let files = self.files.keys().filter(move |file| !copied.contains(file));
        files.map(PathBuf::as_path)
    }

    /// The editor's text of `file`.
    pub(crate) fn text(&self, file: &Path) -> Option<&str> {
        self.texts.get(file).map(|text| &**text)
    }

    /// Whether TeX would read all that has been typed. The precompiled preamble holds older text.
    pub(crate) fn is_all_read(&self) -> bool {
        let Some(format) = &self.script.format else {
            return true;
        };
        let main = &self.script.outline.main;
        let covered = &self.script.outline.main_file().source.text[..format.covers];
        self.text(main).is_none_or(|text| text.starts_with(covered))
    }

    /// The start of the line of `edit`, in each served file that has that line. There is none if
    /// the engine does not read it.
    pub(crate) fn lines_of(&self, edit: &Place) -> BTreeMap<PathBuf, usize> {
        let script = &self.script;
        let is_precompiled = script.format.as_ref().is_some_and(|format| {
            edit.file != script.outline.main && format.files_used.contains(&edit.file)
        });
        let is_used = script.files_used.contains(&edit.file)
            || script.outline.files.contains_key(&edit.file)
            || edit.file.starts_with(script.folder());
        let text = self.text(&edit.file).filter(|_| is_used && !is_precompiled);
        let Some(before) = text.and_then(|text| text.as_bytes().get(..edit.offset)) else {
            return BTreeMap::new();
        };
        let line = memchr::memchr_iter(b'\n', before).count();
        let start_in = |content: &[u8]| {
            let starts = memchr::memchr_iter(b'\n', content).map(|end| end + 1);
            [0].into_iter().chain(starts).nth(line)
        };
        self.files
            .iter()
            .filter(|(_, served)| served.source == edit.file)
            .filter_map(|(path, served)| Some((path.clone(), start_in(&served.content)?)))
            .collect()
    }

    fn outline_now(&self) -> Outline {
        let Script { job, outline, .. } = &*self.script;
        let options = ScanOptions {
            search: &job.search,
            values: &self.script.values,
            marking: self.script.marking,
        };
        let read = |file: &Path| match self.text(file) {
            Some(text) => Some(Source::from_bytes(text.into())),
            None => Source::read(file).ok(),
        };
        let main = read(&outline.main).unwrap_or_else(|| outline.main_file().source.clone());
        scan::outline_with(&outline.main, main, &options, &read)
    }

    fn find_changed_sites(&self) -> SiteNumbers {
        let old = &self.script.outline;
        let is_as_built = |(file, text): (&PathBuf, &Arc<str>)| {
            old.files
                .get(file)
                .is_none_or(|known| *known.source.text == **text)
        };
        if self.texts.iter().all(is_as_built) {
            return SiteNumbers::new();
        }
        let new = self.outline_now();
        let keys = BTreeSet::from_iter(new.sites.iter().map(|site| &site.key));
        let holds = |site: &FigureSite| {
            keys.contains(&site.key) && (!site.is_out_of_order || old.whole == new.whole)
        };
        (0..old.sites.len())
            .filter(|number| !holds(&old.sites[*number]))
            .collect()
    }

    /// The answer to a question of TeX's, which has last reached the figure `site`.
    pub(crate) fn answer(&self, site: usize, question: &FromTex) -> ToTex {
        let changed = || self.changed_sites.get_or_init(|| self.find_changed_sites());
        match self.script.recorded_answer(site, question) {
            ToTex::UseCached(_) if changed().contains(&site) => ToTex::Continue,
            answer => answer,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_common_ends_do_not_overlap_or_split_a_character() {
        assert_eq!(common_ends("aa", "aaa"), [2, 0]);
        assert_eq!(common_ends("xéy", "xèy"), [1, 1]);
    }
}
