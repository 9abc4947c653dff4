//! Opens a line of a source in the author's editor.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::helpers;
use std::path::Path;

const SETTING: &str = "TEXKILN_EDITOR";
const KNOWN: [&str; 5] = [
    "code --goto {file}:{line}",
    "codium --goto {file}:{line}",
    "texstudio --line {line} {file}",
    "zed {file}:{line}",
    "subl {file}:{line}",
];

/// `file` is absolute, so it cannot be taken for an option.
pub fn open(file: &Path, line: usize) -> Result<()> {
    let is_installed = |call: &&str| {
        call.split(' ')
            .next()
            .is_some_and(|program| which::which(program).is_ok())
    };
    let call = std::env::var(SETTING)
        .ok()
        .or_else(|| KNOWN.into_iter().find(is_installed).map(str::to_owned));
    let call = call.unwrap_or_default();
    let mut words = call.split_whitespace().map(|word| {
        word.replace("{line}", &line.to_string())
            .replace("{file}", &file.to_string_lossy())
    });
    let none = || {
        Diagnostic::error("no editor was found").hint(format!(
            "set {SETTING}, as in `{}`, and start again",
            KNOWN[0]
        ))
    };
    helpers::launch(std::process::Command::new(words.next().ok_or_else(none)?).args(words))
}
