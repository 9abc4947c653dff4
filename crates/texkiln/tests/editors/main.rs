//! The settings for Neovim from the docs, and the VS Code extension, in the real editors.

#[allow(dead_code, reason = "the end-to-end tests use the rest")]
#[path = "../end_to_end/browser.rs"]
mod browser;
#[allow(dead_code, unused, reason = "the end-to-end tests use the rest")]
#[path = "../end_to_end/fixture.rs"]
mod fixture;

mod neovim;
mod vs_code;

use fixture::Paper;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use texkiln_testing::pages;

fn in_repository(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(file)
}

fn paper() -> Paper {
    let body = "Opening words.\n\nThe total is \\val{total} today.\n\n\\newpage\\null\\newpage\n\nClosing words.";
    Paper::new("", body)
        .with_data("runs", "score\n4000\n321\n")
        .with_manifest("[values]\ntotal = \"runs | sum(column='score')\"")
}

/// A command whose user has `home` and nothing in it, and has texkiln on the path.
fn as_new_user(program: &str, home: &Paper) -> Command {
    let folder = Path::new(env!("CARGO_BIN_EXE_texkiln")).parent().unwrap();
    let mut command = Command::new(program);
    command.env(
        "PATH",
        format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()),
    );
    for variable in [
        "HOME",
        "XDG_CONFIG_HOME",
        "XDG_DATA_HOME",
        "XDG_STATE_HOME",
        "XDG_CACHE_HOME",
    ] {
        command.env(variable, &home.root);
    }
    // The user has Rust, which rustup looks for in the home folder.
    for (variable, folder) in [("CARGO_HOME", ".cargo"), ("RUSTUP_HOME", ".rustup")] {
        let usual = std::env::home_dir().unwrap().join(folder);
        command.env(variable, std::env::var_os(variable).unwrap_or(usual.into()));
    }
    command
}

/// An editor, which ends with its children when this is dropped.
struct Started(Child);

impl Started {
    fn new(command: &mut Command) -> Self {
        let started = std::os::unix::process::CommandExt::process_group(command, 0).spawn();
        Self(started.expect("the editor is installed, as .ci/test-editors sees to"))
    }
}

impl Drop for Started {
    fn drop(&mut self) {
        use rustix::process::{Pid, Signal, kill_process_group};
        let _ = kill_process_group(Pid::from_child(&self.0), Signal::TERM);
        let _ = self.0.wait();
    }
}
