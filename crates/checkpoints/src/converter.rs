//! xdvipdfmx. Where it can be forked, it is stopped after it has read its font maps, and a copy of it
//! converts each XDV file.

use crate::copy::{EngineCopy, LibraryAnswer, Said};
use crate::launcher::{self, Launched};
use crate::script::Script;
use crate::unforked::font_map;
use std::io;
use std::path::Path;
use std::process::Command;
use std::time::Duration;
use texkiln_base::diagnostic::{OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::process;
use texkiln_engine::job::Lookups;

const INPUT: &str = "texkiln-page.xdv";
const OUTPUT: &str = "texkiln-page.pdf";

/// The waiting program, if there is one.
pub(crate) struct Converter(Option<(EngineCopy, Launched)>);

fn command(script: &Script) -> Result<Command> {
    let job = &script.job;
    let mut command = job.command("xdvipdfmx", &script.folder(), Lookups::NotWanted)?;
    command.args(["-q", "-E", "-z0", "-o"]);
    command.args([OUTPUT, INPUT].map(|name| job.route(&script.folder().join(name))));
    Ok(command)
}

fn convert_in_copy(mut copy: EngineCopy, limit: Duration) -> io::Result<Vec<u8>> {
    copy.limit_silence(limit)?;
    while let Some(said) = copy.listen()? {
        match said {
            Said::Create(name) if name.ends_with(OUTPUT) => copy.answer(LibraryAnswer::InMemory)?,
            Said::Open(_) | Said::Create(_) => copy.answer(LibraryAnswer::OnDisk)?,
            Said::Closed { content, .. } => return Ok(content),
            _ => {}
        }
    }
    Err(io::ErrorKind::UnexpectedEof.into())
}

impl Converter {
    /// If it `can_fork`, starts it and waits until it asks for its input. `folder` is private.
    pub(crate) fn start(script: &Script, folder: &Path, can_fork: bool) -> Result<Self> {
        if !can_fork {
            return Ok(Self(None));
        }
        store::write(&script.folder().join(INPUT), "")?;
        let (launched, mut waiting) = launcher::launch(command(script)?, folder, "converter")?;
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
        Ok(Self(Some((waiting, launched))))
    }

    /// The PDF for `xdv`.
    pub(crate) fn convert(
        &mut self,
        script: &Script,
        xdv: &[u8],
        limit: Duration,
    ) -> Option<Vec<u8>> {
        store::write(&script.folder().join(INPUT), xdv).ok()?;
        if let Some((waiting, launched)) = &mut self.0 {
            return convert_in_copy(waiting.fork(&launched.listener).ok()?, limit).ok();
        }
        let mut command = command(script).ok()?;
        font_map::use_in(&mut command, script);
        let finished = process::run(command, script.job.stall_limit).ok()?;
        let pdf = std::fs::read(script.folder().join(OUTPUT)).ok();
        pdf.filter(|_| finished.succeeded())
    }
}
