//! xdvipdfmx, stopped after it has read its font maps. A copy of it converts each XDV file.

use crate::copy::{EngineCopy, LibraryAnswer, Said};
use crate::launcher::{self, Launched};
use crate::script::Script;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;
use texkiln_base::diagnostic::{OnFile, Result};
use texkiln_base::disk::store;
use texkiln_engine::job::Lookups;

const INPUT: &str = "texkiln-page.xdv";
const OUTPUT: &str = "texkiln-page.pdf";

/// The waiting program.
pub(crate) struct Converter {
    input: PathBuf,
    waiting: EngineCopy,
    launched: Launched,
}

impl Converter {
    /// Starts it, and waits until it asks for its input. `folder` is private.
    pub(crate) fn start(script: &Script, folder: &Path) -> Result<Self> {
        let job = &script.job;
        let [input, output] = [INPUT, OUTPUT].map(|name| script.folder().join(name));
        store::write(&input, "")?;
        let mut command = job.command("xdvipdfmx", &script.folder(), Lookups::NotWanted)?;
        command.args([
            "-q",
            "-E",
            "-z0",
            "-o",
            &job.route(&output),
            &job.route(&input),
        ]);
        let (launched, mut waiting) = launcher::launch(command, folder, "converter")?;
        loop {
            match waiting.listen().cannot("hear xdvipdfmx in", folder)? {
                Some(Said::Open(name)) if name.ends_with(INPUT) => break,
                Some(Said::Open(_) | Said::Create(_)) => waiting
                    .answer(LibraryAnswer::OnDisk)
                    .cannot("answer xdvipdfmx in", folder)?,
                Some(_) => {}
                None => break,
            }
        }
        Ok(Self {
            input,
            waiting,
            launched,
        })
    }

    /// The PDF for `xdv`.
    pub(crate) fn convert(&mut self, xdv: &[u8], limit: Duration) -> io::Result<Vec<u8>> {
        store::write(&self.input, xdv).map_err(io::Error::other)?;
        let mut copy = self.waiting.fork(&self.launched.listener)?;
        copy.limit_silence(limit)?;
        while let Some(said) = copy.listen()? {
            match said {
                Said::Create(name) if name.ends_with(OUTPUT) => {
                    copy.answer(LibraryAnswer::InMemory)?
                }
                Said::Open(_) | Said::Create(_) => copy.answer(LibraryAnswer::OnDisk)?,
                Said::Closed { content, .. } => return Ok(content),
                _ => {}
            }
        }
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}
