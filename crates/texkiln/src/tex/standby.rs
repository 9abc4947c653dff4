//! An engine started ahead of the next save, so that `watch` waits only for the body to be set.
//!
//! It runs to the end of `\begin{document}` and stops there until it is told to go on.

use super::latexmk::{copy_state, state_of};
use super::preamble::Format;
use super::run::AWAIT_LINE;
use super::{Run, Typesetter, source};
use crate::base::cache::{Moment, Signature};
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::base::process::{Input, Running};
use std::path::PathBuf;

pub struct Standby {
    running: Running,
    folder: PathBuf,
    started: Moment,
    /// The format, the opening and the auxiliary files that the engine was given.
    loaded: String,
}

impl Typesetter<'_> {
    /// Where the main file's `\begin{document}` ends.
    fn body_start(&self) -> Option<usize> {
        let start = self.preamble_end?;
        Some(start + source::commands(&self.code[start..]).next()?.argument()?.1)
    }

    fn loaded(&self, format: &Format, body_start: usize) -> String {
        let state = state_of(&self.settled_folder());
        let opening = self.driver(Some(format), body_start);
        format!("{}{:?}{state:?}{opening}", format.key, self.session.cache.hash(&format.file))
    }

    pub fn stand_by(&self, format: &Format) -> Result<Option<Standby>> {
        let Some(body_start) = self.body_start() else { return Ok(None) };
        let folders = self.folder.join("standby");
        let is_abandoned = |folder: &PathBuf| !files::name(folder).parse().is_ok_and(crate::base::process::exists);
        files::entries(&folders).into_iter().filter(is_abandoned).try_for_each(|folder| files::remove(&folder))?;
        let folder = folders.join(std::process::id().to_string());
        files::empty_folder(&folder)?;
        copy_state(&self.settled_folder(), &folder)?;
        let (waiter, body) = (folder.join("texkiln-standby.tex"), self.route(&self.file_in(&folder, "tex")));
        // An empty addition to the font map has the engine read the map now, and not at the first page.
        let wait = format!("\\pdfmapline{{+}}{AWAIT_LINE}\\csname @@input\\endcsname {body} \n");
        files::write(&waiter, self.document.source.encode(&(self.driver(Some(format), body_start) + &wait)))?;
        let mut command = self.engine(Some(format), &folder);
        command.arg("-synctex=-1").arg(self.route(&waiter));
        let (started, loaded) = (self.session.cache.now()?, self.loaded(format, body_start));
        Ok(Some(Standby { running: self.start(command, Input::Dialogue, &folder)?, folder, started, loaded }))
    }

    /// One pass over the document, unless the engine has read something that is now out of date.
    pub fn release(&self, mut standby: Standby, format: &Format) -> Result<Option<Run>> {
        let Some(start) = self.body_start().filter(|&start| standby.loaded == self.loaded(format, start)) else {
            return Ok(None);
        };
        let so_far = self.run_so_far(&standby.folder);
        let is_newer = |file: &PathBuf| Signature::of(file).is_some_and(|now| now.changed_after(standby.started));
        if so_far.read().is_empty()
            || so_far.read().iter().any(|file| !file.exists())
            || so_far.inputs(self).iter().any(is_newer)
        {
            return Ok(None);
        }
        let text = &self.document.source.text;
        let body = "%\n".repeat(text[..start].matches('\n').count()) + r"\ignorespaces" + " " + &text[start..];
        self.make_part_folders(&standby.folder)?;
        files::write(&self.file_in(&standby.folder, "tex"), self.document.source.encode(&body))?;
        standby.running.send("go");
        Ok(Some(self.finish(standby.running, &standby.folder, |_| None)))
    }

    /// Whether a pass wrote the same auxiliary files that it read, so that another would change nothing.
    pub fn is_fixed_point(&self, run: &Run) -> bool {
        let settled = state_of(&self.settled_folder());
        state_of(&run.folder).iter().all(|(file, hash)| settled.get(file) == Some(hash))
    }
}
