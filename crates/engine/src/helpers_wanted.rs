//! Finds, in what the last pass wrote, the signs of a helper program that texkiln did not run.

use crate::sorters;
use std::collections::BTreeSet;
use texkiln_base::text::pattern;

/// Files that may rightly be absent: those of a part that is left out, of a font, and the list of a
/// paper that cites nothing.
const OPTIONAL: [&str; 3] = [".aux", ".fd", ".bbl"];

/// A sentence for each thing that the document asked for and did not get. `job` is its name.
pub fn unmet_requests(log: &str, aux: &str, job: &str) -> BTreeSet<String> {
    let absent = pattern(r"(?m)(?:^|Warning: )No file [`']?([^\s']+[^\s'.])");
    let files = absent
        .captures_iter(log)
        .map(|found| found[1].to_owned())
        .filter(|file| file.contains(job) && !OPTIONAL.iter().any(|ending| file.ends_with(ending)))
        .map(|file| {
            format!(
                "a package asks for `{file}`, which a helper program must make and texkiln did not"
            )
        });
    let commands = sorters::index_commands(aux)
        .filter(|command| !command.starts_with("makeindex "))
        .map(|command| {
            format!("imakeidx asks for `{command}`, but texkiln sorted this index with makeindex")
        });
    files.chain(commands).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_of_the_job_that_is_still_absent_is_named() {
        let log = "No file TS1x.fd.\nNo file main-part.aux.\nNo file pythontex-files-main/main.pytxmcr.\n\
            Package glossaries-extra Warning: No file `main.glstex' on input line 3.";
        let found = Vec::from_iter(unmet_requests(log, "", "main"));
        assert_eq!(found.len(), 2);
        assert!(found[0].contains("`main.glstex`") && found[1].contains("/main.pytxmcr`"));
    }

    #[test]
    fn an_index_for_another_program_is_named() {
        let aux = "%texkiln index: makeindex a.idx\n%texkiln index: texindy -L german b.idx\n";
        let found = Vec::from_iter(unmet_requests("", aux, "main"));
        assert!(found.len() == 1 && found[0].contains("`texindy -L german b.idx`"));
    }
}
