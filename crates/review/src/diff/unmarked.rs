//! Finds the changes that latexdiff did not mark, and sets changed lines as TeX.

use similar::{Algorithm, ChangeTag, DiffTag, TextDiff};
use std::ops::Range;
use std::time::Duration;
use texkiln_base::text::pattern;
use texkiln_exhibits::escape::escape;
use texkiln_syntax::source;

const PATIENCE: Duration = Duration::from_secs(5);

/// The words, numbers and signs of `text` that may show on a page, each with the index of its line.
fn tokens(text: &str) -> (Vec<String>, Vec<usize>) {
    let unseen = r"\\(?:begin|end|label|includegraphics|[hv]space|cmidrule|cline|usepackage|setlength|addtocounter)\*?(?:\s*\[[^\]]*\]|\(\w+\)|\{[^{}]*\})*";
    let token = pattern(&format!(
        r"{unseen}|\\hskip0pt|\\[a-zA-Z@]+|([^\s\\{{}}$&~^_\[\]().,;:]+|\.\d+)"
    ));
    let sign = pattern(r"^\\(?:checkmark|[cx]mark|ding|times|dagger|ast)$");
    let mut tokens = (Vec::new(), Vec::new());
    for (index, line) in source::code(text).lines().enumerate() {
        for found in token.captures_iter(line) {
            // Each sign stands alone, since latexdiff may part it from its word.
            let words = found.get(1).into_iter().flat_map(|word| {
                word.as_str()
                    .split_inclusive(|c: char| !c.is_alphanumeric())
            });
            let parts = words.flat_map(|word| {
                <[&str; 2]>::from(
                    word.split_at(word.trim_end_matches(|c: char| !c.is_alphanumeric()).len()),
                )
            });
            let command = Some(&found[0]).filter(|command| sign.is_match(command));
            for part in parts.chain(command).filter(|part| !part.is_empty()) {
                tokens.0.push(part.to_owned());
                tokens.1.push(index);
            }
        }
    }
    tokens
}

/// What a reader of `marked` takes for the old text: all but what is marked as new.
fn seemingly_old(marked: &str) -> String {
    let own = marked
        .split_inclusive('\n')
        .filter(|line| !line.contains("%DIF PREAMBLE") && !line.contains("%DIF AUXILIARY"));
    let code = source::code(&String::from_iter(own));
    let mut end_of_last = 0;
    let added =
        source::commands(&code).filter(|command| ["DIFadd", "DIFaddFL"].contains(&command.name));
    let cuts = added.filter_map(|command| {
        let end = command
            .argument()
            .filter(|_| command.start >= end_of_last)?
            .1;
        end_of_last = end;
        Some((command.start..end, " ".to_owned()))
    });
    source::replaced(&code, 0..code.len(), cuts.collect())
}

/// The stretches of lines in which two texts differ, in each of them.
fn changed_stretches(old: &str, new: &str) -> Vec<[Range<usize>; 2]> {
    let diff = TextDiff::configure().timeout(PATIENCE).diff_lines(old, new);
    let changes = diff
        .ops()
        .iter()
        .filter(|change| change.tag() != DiffTag::Equal);
    changes
        .map(|change| [change.old_range(), change.new_range()])
        .collect()
}

fn lines_of(text: &str, range: &Range<usize>) -> String {
    text.split_inclusive('\n')
        .skip(range.start)
        .take(range.len())
        .collect()
}

/// Each change from `old` to `new`, as the lines before and after.
pub(super) fn all_changes(old: &str, new: &str) -> Vec<[String; 2]> {
    let stretches = changed_stretches(old, new).into_iter();
    stretches
        .map(|[before, after]| [lines_of(old, &before), lines_of(new, &after)])
        .collect()
}

/// Those changes that `marked` does not show in full.
pub(super) fn unmarked_changes(old: &str, new: &str, marked: &str) -> Vec<[String; 2]> {
    let [old, new] = [old, new].map(source::code);
    let ((true_words, lines), (seeming, _)) = (tokens(&old), tokens(&seemingly_old(marked)));
    let deadline = std::time::Instant::now() + PATIENCE;
    let differences = similar::capture_diff_slices_deadline(
        Algorithm::Myers,
        &true_words,
        &seeming,
        Some(deadline),
    );
    let line_of = |token: usize| lines.get(token).copied().unwrap_or(usize::MAX);
    let hidden = differences
        .iter()
        .filter(|change| change.tag() != DiffTag::Equal)
        .map(|change| match change.old_range() {
            gap if gap.is_empty() => line_of(gap.start.saturating_sub(1))..=line_of(gap.start),
            words => line_of(words.start)..=line_of(words.end - 1),
        });
    let hidden = Vec::from_iter(hidden);
    let is_hidden = |[before, _]: &[Range<usize>; 2]| {
        hidden.iter().any(|lines| {
            before.start <= *lines.end() && *lines.start() < before.end.max(before.start + 1)
        })
    };
    let stretches = changed_stretches(&old, &new).into_iter().filter(is_hidden);
    let changes =
        stretches.map(|[before, after]| [lines_of(&old, &before), lines_of(&new, &after)]);
    changes
        .filter(|[before, after]| tokens(before).0 != tokens(after).0)
        .collect()
}

/// TeX that lists `changes` under this `heading`: what was taken out in red, and what was put in in blue.
pub(super) fn listing(heading: &str, changes: &[[String; 2]]) -> String {
    let mut tex = format!(
        "\\par\\bigskip\\noindent\\textbf{{{}}}\\par{{\\small\\ttfamily\\raggedright\\parindent0pt\\def\\textquotedbl{{\\char34}}\n",
        escape(heading)
    );
    for [before, after] in changes {
        let diff = TextDiff::configure()
            .timeout(PATIENCE)
            .diff_words(before, after);
        for change in diff.iter_all_changes() {
            // The font may lack any other letter.
            let word = escape(&change.value().replace(|c: char| !c.is_ascii(), "?"));
            tex += &match change.tag() {
                _ if change.value().contains('\n') => "\\par\n".to_owned(),
                ChangeTag::Delete if !word.trim().is_empty() => {
                    format!("\\textcolor{{red}}{{[-{word}-]}}")
                }
                ChangeTag::Insert if !word.trim().is_empty() => {
                    format!("\\textcolor{{blue}}{{{word}}}")
                }
                _ => word,
            };
        }
        tex += "\\par\\medskip\n";
    }
    tex + "}"
}

#[cfg(test)]
mod tests {
    use super::*;

    const OLD: &str = "Some old words.\n\nCNN & 84.3 \\\\\n\n\\label{a}\n";
    const NEW: &str = "Some new words.\n\nCNN & 85.1 \\\\\n\n\\label{b}\n";

    #[test]
    fn a_change_is_listed_only_if_it_shows_and_has_no_marks() {
        let prose = r"Some \DIFdelbegin \DIFdel{old }\DIFdelend \DIFaddbegin \DIFadd{new }\DIFaddend words.";
        let listed =
            |cell: &str| unmarked_changes(OLD, NEW, &format!("{prose}\n\n{cell}\n\\label{{b}}"));
        assert!(listed(r"CNN & \DIFdelFL{84.3}\DIFaddFL{85.1} \\").is_empty());
        assert_eq!(
            listed("%DIFDELCMD < CNN & 84.3\nCNN & 85.1 \\\\"),
            [["CNN & 84.3 \\\\\n", "CNN & 85.1 \\\\\n"]]
        );
    }

    #[test]
    fn no_mixture_of_markup_and_wide_letters_is_too_much() {
        texkiln_testing::fuzz::fuzz(&texkiln_testing::fuzz::LATEX, |text, _| {
            listing("Changes", &unmarked_changes(OLD, text, text));
        });
    }
}
