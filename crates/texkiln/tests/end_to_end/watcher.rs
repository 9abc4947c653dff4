//! A `texkiln` that keeps running.

use crate::fixture::{Paper, eventually};
use std::process::Child;

pub struct Watcher<'a> {
    paper: &'a Paper,
    pub child: Child,
    log: tempfile::NamedTempFile,
}

impl<'a> Watcher<'a> {
    pub fn start(paper: &'a Paper, arguments: &[&str]) -> Self {
        let log = tempfile::NamedTempFile::new().unwrap();
        let mut command = paper.command(arguments);
        command.env("PATH", paper.path_with("bin"));
        let append = || {
            std::fs::File::options()
                .append(true)
                .open(log.path())
                .unwrap()
        };
        command.env("TEXKILN_EDITOR", "editor {file} {line}");
        Self {
            paper,
            child: command.stdout(append()).stderr(append()).spawn().unwrap(),
            log,
        }
    }

    pub fn said(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap()
    }

    /// Reading the text fails on a half-written PDF, so each wait checks that too.
    #[track_caller]
    pub fn shows(&self, words: &str) {
        eventually(words, || {
            self.paper.has("build/study.pdf") && self.paper.text().contains(words)
        });
    }

    pub fn interrupt(&mut self) {
        if self.child.try_wait().unwrap().is_none() {
            #[cfg(unix)]
            {
                use rustix::process::{Pid, Signal, kill_process};
                kill_process(Pid::from_child(&self.child), Signal::INT).unwrap();
            }
            #[cfg(windows)]
            self.child.kill().unwrap();
            self.child.wait().unwrap();
        }
    }
}

impl Drop for Watcher<'_> {
    fn drop(&mut self) {
        self.interrupt();
        eprintln!("{}", self.said());
    }
}
