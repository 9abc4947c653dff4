//! latexmk's first pass, begun while Perl is still loading latexmk.
//!
//! The pass runs on a copy of the work folder, because latexmk must see the auxiliary files as they
//! were before it. When latexmk asks for the pass, the results move in. latexmk then judges them as
//! ever, and runs BibTeX and further passes as it sees fit.

use super::Typesetter;
use super::latexmk::{State, copy_state, state_of};
use super::preamble::Format;
use super::run::LOOKUPS_FILE;
use crate::base::diagnostic::{OnFile, Result};
use crate::base::files;
use crate::base::process::{Input, Running};
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

/// What latexmk.pl prints when it wants the pass.
pub const REQUEST: &str = "texkiln:pass";

pub struct HeadStart {
    running: Running,
    folder: PathBuf,
    /// The auxiliary files that the pass started from.
    state: State,
    /// latexmk waits for the lock on this file, then reads the exit status from it.
    gate: File,
    pub gate_path: PathBuf,
}

impl Typesetter<'_> {
    pub fn head_start(&self, format: &Format) -> Result<HeadStart> {
        let (folder, gate_path) = (self.folder.join("head"), self.folder.join("gate"));
        files::empty_folder(&folder)?;
        copy_state(&self.work_folder(), &folder)?;
        self.write_driver(&folder, Some(format))?;
        let mut command = self.engine(Some(format), &folder);
        command.arg("-synctex=-1").arg(self.route(&self.file_in(&folder, "tex")));
        let running = self.start(command, Input::Lock(self.session.share_lock()?), &folder)?;
        let gate = File::create(&gate_path).cannot("write", &gate_path)?;
        gate.lock().cannot("lock", &gate_path)?;
        Ok(HeadStart { running, folder, state: state_of(&self.work_folder()), gate, gate_path })
    }

    /// Gives latexmk the pass, unless it has changed an auxiliary file first. Returns whether the
    /// pass ran out of time.
    pub fn hand_over(&self, HeadStart { running, folder, state, mut gate, gate_path }: HeadStart) -> Result<bool> {
        if state != state_of(&self.work_folder()) {
            return Ok(false);
        }
        let (finished, work) = (self.finish(running, &folder, |_| None).finished, self.work_folder());
        for file in files::all_under(&folder) {
            let target = work.join(files::within(&file, &folder));
            if files::name(&file) == LOOKUPS_FILE {
                std::fs::rename(&file, work.join("head.lookups")).cannot("move", &file)?;
            } else if ["log", "fls", "synctex"].contains(&files::extension(&file).as_str()) {
                let renamed = replace(&files::read(&file)?, &self.route(&folder), &self.route(&work));
                std::fs::write(&target, renamed).cannot("write", &target)?;
            } else {
                std::fs::rename(&file, &target).cannot("move", &file)?;
            }
        }
        // As Perl's `system` would return it.
        write!(gate, "{}", if finished.succeeded() { 0 } else { 256 }).cannot("write", &gate_path)?;
        Ok(finished.timed_out)
    }
}

fn replace(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let (mut replaced, mut copied) = (Vec::with_capacity(bytes.len()), 0);
    for start in memchr::memmem::find_iter(bytes, old) {
        replaced.extend_from_slice(&bytes[copied..start]);
        replaced.extend_from_slice(new.as_bytes());
        copied = start + old.len();
    }
    replaced.extend_from_slice(&bytes[copied..]);
    replaced
}
