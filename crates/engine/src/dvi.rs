//! Makes the PDF from the DVI file that some engines write.

use std::path::Path;
use std::process::Command;
use std::time::Duration;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::process::{self, Finished, Input};
use texkiln_base::{files, programs};
use texkiln_manifest::paper::Engine;

/// The programs that follow `engine`, each with its arguments. `stem` is the path of the DVI file
/// without its extension. The options are those that latexmk gives.
fn calls(engine: Engine, stem: &str) -> Vec<(&'static str, Vec<String>)> {
    let [dvi, ps, pdf] = ["dvi", "ps", "pdf"].map(|kind| format!("{stem}.{kind}"));
    let words = |words: &[&str]| words.iter().map(|word| (*word).to_owned()).collect();
    match engine {
        Engine::Latex => vec![
            ("dvips", words(&["-R1", "-P", "pdf", "-o", &ps, &dvi])),
            ("ps2pdf", words(&["-dALLOWPSTRANSPARENCY", &ps, &pdf])),
        ],
        _ if engine.writes_dvi() => vec![("dvipdfmx", words(&["-o", &pdf, &dvi]))],
        _ => Vec::new(),
    }
}

/// The programs that `engine` needs after itself.
pub fn converters(engine: Engine) -> impl Iterator<Item = &'static str> {
    calls(engine, "").into_iter().map(|(program, _)| program)
}

/// Runs those programs, each as `command` gives it. Returns all that they printed as errors, which
/// has kpathsea's debug output in it if that is on.
pub fn to_pdf(
    engine: Engine,
    stem: &str,
    command: impl Fn(&str) -> Result<Command>,
    limit: Duration,
) -> Result<String> {
    let mut printed = String::new();
    for (program, arguments) in calls(engine, stem) {
        programs::locate(program)?;
        let scratch = store::scratch(None)?;
        let errors = scratch.path().join("errors");
        let mut command = command(program)?;
        command.args(arguments);
        let running = process::start(command, Input::Nothing, None, Some(store::create(&errors)?))?;
        let finished = running.finish(limit, |_| ());
        if !finished.succeeded() {
            return Err(failure(program, finished, &errors).into());
        }
        printed += &files::read_lossy(&errors);
    }
    Ok(printed)
}

fn failure(program: &str, mut finished: Finished, errors: &Path) -> Diagnostic {
    finished.output += &crate::job::without_lookups(&files::read_lossy(errors));
    Diagnostic::error(format!("{program} cannot convert the pages"))
        .details(finished.last_lines(12))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_dvi_route_needs_more_programs() {
        let after = |engine| Vec::from_iter(converters(engine));
        assert_eq!(after(Engine::Latex), ["dvips", "ps2pdf"]);
        assert_eq!(after(Engine::Uplatex), ["dvipdfmx"]);
        assert_eq!(after(Engine::Xelatex), [""; 0]);
    }
}
