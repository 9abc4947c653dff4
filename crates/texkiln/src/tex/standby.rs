//! An engine started ahead of the next save, so that `watch` does not wait for TeX to load.

use super::latexmk::{copy_state, state_files};
use super::preamble::Format;
use super::run::AWAIT_LINE;
use super::{Run, Typesetter};
use crate::diagnostic::Result;
use crate::files;
use crate::process::{Input, Running};
use std::path::PathBuf;

pub struct Standby {
    running: Running,
    folder: PathBuf,
    /// All that the engine has already loaded.
    loaded: String,
}

impl Typesetter<'_> {
    fn loaded(&self, format: &Format) -> String {
        format!("{}{:?}", format.key, self.session.cache.hash(&format.file))
    }

    pub fn stand_by(&self, format: &Format) -> Result<Standby> {
        let folders = self.folder.join("standby");
        let is_abandoned = |folder: &PathBuf| !files::name(folder).parse().is_ok_and(crate::process::exists);
        files::entries(&folders).into_iter().filter(is_abandoned).try_for_each(|folder| files::remove(&folder))?;
        let folder = folders.join(std::process::id().to_string());
        files::empty_folder(&folder)?;
        // TeX loads its format, and kpathsea its file lists, before it reads this file.
        let waiter = folder.join("texkiln-standby.tex");
        files::write(
            &waiter,
            format!("{AWAIT_LINE}\\csname @@input\\endcsname {} \n", self.route(&self.file_in(&folder, "tex"))),
        )?;
        let mut command = self.engine(&folder);
        command.arg("-synctex=-1").args(self.format_options(Some(format))).arg(self.route(&waiter));
        Ok(Standby { running: self.start(command, Input::Dialogue, &folder)?, folder, loaded: self.loaded(format) })
    }

    /// One pass over the document, unless the engine has loaded something that is now out of date.
    pub fn release(&self, mut standby: Standby, format: &Format) -> Result<Option<Run>> {
        if standby.loaded != self.loaded(format) || !self.file_in(&standby.folder, "log").exists() {
            return Ok(None);
        }
        copy_state(&self.settled_folder(), &standby.folder)?;
        self.write_driver(&standby.folder, Some(format))?;
        standby.running.send("go");
        Ok(Some(self.finish(standby.running, &standby.folder, |_| None)))
    }

    /// Whether a pass wrote the same auxiliary files that it read, so that another would change nothing.
    pub fn is_fixed_point(&self, run: &Run) -> bool {
        let settled = self.settled_folder();
        state_files(&run.folder)
            .iter()
            .all(|file| files::hash(&run.folder.join(file)) == files::hash(&settled.join(file)))
    }
}
