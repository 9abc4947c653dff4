//! Takes back what the file of a number speaks against.

use crate::data::printed;
use crate::data::sets::FileContents;
use crate::run::{Finding, NumberVerdict};
use std::path::{Path, PathBuf};
use texkiln_base::files;

/// Says that the numbers on its line have no source in the project.
pub(crate) const TYPED: &str = "% texkiln: typed";

/// Whether the alarm of `finding` rests on a `.tex` table that may belong to another draft. The history
/// can show that it was copied from there, unless a program wrote its file, and that is no copy.
fn rests_on_another_draft(finding: &Finding, root: &Path) -> bool {
    let sources = Vec::from_iter(
        finding
            .source
            .iter()
            .flat_map(|(source, _)| &source.set.files),
    );
    let has_its_name = |file: &&PathBuf| file.file_name() == finding.number.file.file_name();
    let is_itself = |file: &&PathBuf| root.join(file) == finding.number.file;
    let is_copy = sources.iter().any(has_its_name) && !sources.iter().any(is_itself);
    let is_weak = match finding.verdict {
        NumberVerdict::Differs => true,
        NumberVerdict::Stale => finding.is_generated && !is_copy,
        NumberVerdict::Agrees | NumberVerdict::Unknown => false,
    };
    is_weak && sources.iter().any(|file| files::extension(file) == "tex")
}

/// Withdraws the numbers on lines that have the comment [`TYPED`], and the alarms that rest on another
/// draft. The numbers in a generated file must never be linked.
pub(crate) fn withdraw(findings: &mut [Finding], root: &Path, contents: &FileContents) {
    for own in findings.chunk_by_mut(|one, other| one.number.file == other.number.file) {
        let text = files::read_lossy(&own[0].number.file);
        let is_data = contents.contains_key(files::within(&own[0].number.file, root));
        let is_generated = is_data || printed::warns_of_edits(&text);
        let lines = Vec::from_iter(text.lines());
        for finding in own {
            finding.is_generated = is_generated;
            finding.is_firm &= !is_generated;
            let line = lines.get(finding.number.line - 1);
            if line.is_some_and(|line| line.contains(TYPED))
                || rests_on_another_draft(finding, root)
            {
                finding.withdraw();
            }
        }
    }
}
