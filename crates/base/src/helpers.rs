//! Programs that are no part of a build: quick questions to git or kpsewhich, installers and
//! viewers.
//!
//! They have no time limit and no sentinel.

use crate::diagnostic::{Diagnostic, Result};
use crate::programs::cannot_start;
use crate::sys;
use crate::trust::system_command;
use std::process::{Command, Stdio};

/// What a program prints on its standard output. If it fails, the error has its standard error.
pub fn ask(command: &mut Command) -> Result<String> {
    let answer = command
        .stdin(Stdio::null())
        .output()
        .map_err(|cause| cannot_start(command, &cause))?;
    if !answer.status.success() {
        let failure = Diagnostic::error(format!(
            "`{}` failed",
            command.get_program().to_string_lossy()
        ));
        return Err(failure
            .details(String::from_utf8_lossy(&answer.stderr).trim_end())
            .into());
    }
    Ok(String::from_utf8_lossy(&answer.stdout)
        .trim_end()
        .to_owned())
}

/// What a program prints for the content of the file `input`. `None` if it fails.
pub fn filter(command: &mut Command, input: std::fs::File) -> Option<Vec<u8>> {
    let answer = command.stdin(input).output().ok()?;
    answer.status.success().then_some(answer.stdout)
}

/// Runs a program on the user's terminal, where it can ask for a password. Returns whether it
/// succeeded.
pub fn run_in_foreground(command: &mut Command) -> Result<bool> {
    // An editor's messages come that way, and no other program may take them.
    if !std::io::IsTerminal::is_terminal(&std::io::stdin()) {
        command.stdin(Stdio::null());
    }
    let status = command.stdout(std::io::stderr()).status();
    Ok(status
        .map_err(|cause| cannot_start(command, &cause))?
        .success())
}

/// Starts a program that belongs to the user from then on, such as a PDF viewer.
pub fn launch(command: &mut Command) -> Result<()> {
    sys::detach(command)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let mut child = command
        .spawn()
        .map_err(|cause| cannot_start(command, &cause))?;
    std::thread::spawn(move || child.wait());
    Ok(())
}

/// Shows a file or an address in the program that the system has for it.
pub fn open(target: &std::ffi::OsStr) -> Result<()> {
    launch(system_command(sys::OPENER).arg(target))
}
