//! Opens a line of a source in the author's editor.

use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::helpers;
use texkiln_base::trust::Trust;

const SETTING: &str = "TEXKILN_EDITOR";
const KNOWN: [&str; 5] = [
    "code --goto {file}:{line}",
    "codium --goto {file}:{line}",
    "texstudio --line {line} {file}",
    "zed {file}:{line}",
    "subl {file}:{line}",
];

/// The program and the arguments in `call`. A path with spaces in it may be quoted, or else is known
/// by being a file.
fn words_of(call: &str, is_file: impl Fn(&str) -> bool) -> Vec<String> {
    let ends = call
        .match_indices(' ')
        .map(|(at, _)| at)
        .chain([call.len()]);
    let program = ends
        .map(|end| &call[..end])
        .find(|start| start.contains('/') && is_file(start));
    let rest = shlex::split(&call[program.map_or(0, str::len)..]).unwrap_or_default();
    program.map(str::to_owned).into_iter().chain(rest).collect()
}

/// `file` is absolute, so it cannot be taken for an option.
pub(crate) fn open(file: &Path, line: usize) -> Result<()> {
    let is_installed = |call: &&str| {
        call.split(' ')
            .next()
            .is_some_and(|program| texkiln_base::programs::locate(program).is_ok())
    };
    let call = std::env::var(SETTING)
        .ok()
        .or_else(|| KNOWN.into_iter().find(is_installed).map(str::to_owned));
    let call = call.unwrap_or_default();
    let mut words = words_of(&call, |path| Path::new(path).is_file())
        .into_iter()
        .map(|word| {
            word.replace("{line}", &line.to_string())
                .replace("{file}", &file.to_string_lossy())
        });
    let none = || {
        Diagnostic::error("no editor was found").hint(format!(
            "set {SETTING}, as in `{}`, and start again",
            KNOWN[0]
        ))
    };
    helpers::launch(
        Trust::Given
            .command(words.next().ok_or_else(none)?)?
            .args(words),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_may_have_spaces_in_its_path() {
        for call in [
            "/My Apps/ed -g {file}",
            "'/My Apps/ed' -g {file}",
            r"/My\ Apps/ed -g {file}",
        ] {
            assert_eq!(
                words_of(call, |path| path == "/My Apps/ed"),
                ["/My Apps/ed", "-g", "{file}"]
            );
        }
    }
}
