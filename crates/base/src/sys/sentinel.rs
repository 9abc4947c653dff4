//! Ends a program when texkiln dies without a chance to, as by `kill -9` or for want of memory.
//!
//! Only another process can do that. It waits on a pipe, which the system closes however texkiln
//! ends. It is Perl because latexmk brings that, while a program that links texkiln cannot be
//! started again as a helper.

use crate::trust::system_command;
use rustix::process::Pid;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};

/// Reads a process group's id, then on to the end of its input, and kills the group.
const SCRIPT: &str = "my ($group) = <STDIN>; kill 'KILL', -$group if $group";

/// Dropping it leaves the program alone.
pub(super) struct Sentinel(Child);

impl Sentinel {
    /// `None` on a machine without Perl.
    pub(super) fn start() -> Option<Self> {
        let mut perl = system_command("perl");
        perl.args(["-e", SCRIPT])
            .current_dir("/")
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        // In a group of its own, it survives a signal to the whole of ours.
        perl.process_group(0).spawn().ok().map(Self)
    }

    /// Names the process group to kill if texkiln dies.
    pub(super) fn watch(&mut self, group: Pid) {
        if let Some(pipe) = &mut self.0.stdin {
            // One write, so that a kill cannot leave half an id.
            let _ = pipe.write_all(format!("{}\n", group.as_raw_nonzero()).as_bytes());
        }
    }
}

impl Drop for Sentinel {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}
