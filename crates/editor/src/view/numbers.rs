//! Finds the words on a page that are known numbers, for the view to mark.

use serde::Serialize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use texkiln_audit::{Audit, Finding};
use texkiln_base::files;
use texkiln_base::text::pattern;
use texkiln_build::stages::provenance::record::{Item, ItemKind};
use texkiln_pdf::positions::PagePositions;
use texkiln_pdf::words::{Area, Word};

/// A word to mark.
#[derive(Serialize)]
pub(crate) struct NumberMark {
    area: Area,
    /// `computed`, or a verdict of the audit.
    kind: &'static str,
    title: String,
}

/// A number in a source, which is to be found on its page.
pub(crate) struct KnownNumber {
    pub file: PathBuf,
    /// The lines that TeX may give for it.
    pub lines: RangeInclusive<usize>,
    /// Its words. With none, it stands for every number on those lines.
    pub parts: Vec<String>,
    pub kind: &'static str,
    pub title: String,
}

/// The numbers and words in `text`, which may be TeX.
pub(crate) fn parts_of(text: &str) -> Vec<String> {
    let plain = pattern(r"\\[a-zA-Z]+")
        .replace_all(&text.replace("{,}", ","), " ")
        .into_owned();
    let parts = plain.split(|c: char| !c.is_alphanumeric() && !".,".contains(c));
    parts
        .map(|part| part.trim_matches(['.', ',']).to_owned())
        .filter(|part| !part.is_empty())
        .collect()
}

/// TeX dates text by when it had read it. For an argument, such as a caption, that is at its end.
pub(crate) fn lines_from(text: &str, line: usize) -> RangeInclusive<usize> {
    let mut depth = 0;
    let after = text.lines().skip(line.saturating_sub(1));
    let paragraph = after.take_while(|line| !line.trim().is_empty());
    let mut last = line;
    for (text, number) in paragraph.zip(line..) {
        depth += text.matches('{').count() as isize - text.matches('}').count() as isize;
        if depth < 0 {
            depth = 0;
            last = number;
        }
    }
    line..=last
}

/// Each use of a value, and each template, of the project at `root`.
pub(crate) fn computed(items: &[Item], root: &Path) -> Vec<KnownNumber> {
    let mut known = Vec::new();
    for item in items {
        let at = |file: PathBuf, lines, parts| KnownNumber {
            file,
            lines,
            parts,
            kind: "computed",
            title: item.label(),
        };
        if item.kind == ItemKind::Template {
            known.extend(
                item.inputs
                    .keys()
                    .map(|file| at(root.join(file), 0..=usize::MAX, Vec::new())),
            );
        }
        let Some(parts) = item
            .tex
            .as_deref()
            .map(parts_of)
            .filter(|parts| !parts.is_empty())
        else {
            continue;
        };
        let use_at = |place: &String| {
            let (file, line) = place.rsplit_once(':')?;
            let lines = lines_from(&files::read_lossy(&root.join(file)), line.parse().ok()?);
            Some(at(root.join(file), lines, parts.clone()))
        };
        known.extend(item.used_at.iter().filter_map(use_at));
    }
    known
}

/// The typed numbers of a paper that have a source. `built_at` gives the path of a file in the build.
pub(crate) fn audited(audit: &Audit, built_at: &dyn Fn(&Path) -> PathBuf) -> Vec<KnownNumber> {
    let known = |finding: &Finding| {
        let number = &finding.number;
        Some(KnownNumber {
            title: format!("{}\n{}", finding.sentence()?, finding.source.as_ref()?.0),
            file: built_at(&number.file),
            lines: lines_from(&files::read_lossy(&number.file), number.line),
            parts: parts_of(number.typed.split('e').next()?),
            kind: finding.verdict.word(),
        })
    };
    audit.findings.iter().filter_map(known).collect()
}

/// The marks for those `words` of a page that are among the `known` numbers.
pub(crate) fn marks(
    words: &[Word],
    positions: &PagePositions,
    known: &[&KnownNumber],
) -> Vec<NumberMark> {
    let mark = |word: &Word| {
        let parts = parts_of(&word.text);
        let has_digit = word.text.contains(|c: char| c.is_ascii_digit());
        let reads_alike = |number: &&&KnownNumber| match &number.parts[..] {
            [] => has_digit,
            wanted => wanted.iter().any(|part| parts.contains(part)),
        };
        let found = known.iter().filter(reads_alike).find(|number| {
            let mut places = positions.around(word.area);
            places
                .any(|(file, line)| Path::new(file) == number.file && number.lines.contains(&line))
        })?;
        Some(NumberMark {
            area: word.area,
            kind: found.kind,
            title: found.title.clone(),
        })
    };
    words.iter().filter_map(mark).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_in_an_argument_may_get_any_line_up_to_its_end() {
        assert_eq!(lines_from("\\caption{a\n\\val{x}\nb}\nc", 2), 2..=3);
        assert_eq!(lines_from("\\val{x}\n\\emph{b}", 1), 1..=1);
    }
}
