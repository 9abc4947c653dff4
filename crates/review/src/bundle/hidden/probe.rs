//! Asks TeX what it does with each piece of a source.
//!
//! A copy of the source gets marks that expand to nothing, and that tell us when they do. Prose
//! has one at each end. If TeX's list of nodes grew between the two, the prose was typeset.

use super::pieces::{Piece, PieceKind, SpanKind};
use super::spans;
use regex_lite::Regex;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::LazyLock;
use texkiln_base::text::pattern;
use texkiln_protocol::{FromTex, MarkState, ToTex};

/// The mark that TeX meets at the end of a document. The others follow it.
const END_OF_DOCUMENT: usize = 0;

/// What TeX did with a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    /// It passed over it, or kept it in a macro that it never used.
    Skipped,
    /// It made it part of the name of a command, as it does with labels, colours and keys.
    UsedAsName,
    /// It expanded it without setting it, to compare it or write it down.
    Expanded,
    Typeset,
}

/// The numbers of the marks at the start and the end of the piece with this number.
fn marks(piece: usize) -> [usize; 2] {
    [2 * piece + 1, 2 * piece + 2]
}

/// The environments that failed at their `\end` in the run with this `log`. Such a one has read its
/// body as a whole, perhaps as verbatim text, and cannot bear marks.
pub(crate) fn failed_environments(log: &str) -> BTreeSet<String> {
    // TeX breaks the line where it has got to, which is before or after the name.
    static PLACE: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?m)^l\.\d+ .*\\end(?:\{([^{}]+)\} ?$|\n *\{([^{}]+)\})"));
    let names = PLACE
        .captures_iter(log)
        .map(|found| found.extract::<1>().1[0].to_owned());
    names.filter(|name| name != "document").collect()
}

/// The bodies of the `environments` in `code`, in order, without those inside another.
pub(crate) fn bodies(code: &str, environments: &BTreeSet<String>) -> Vec<Range<usize>> {
    let mut spans = spans::all(code);
    spans.retain(|span| span.kind == SpanKind::Environment && environments.contains(span.owner));
    let mut bodies = Vec::from_iter(spans.into_iter().map(|span| span.inside));
    bodies.sort_by_key(|body| body.start);
    bodies.dedup_by(|next, earlier| next.start < earlier.end);
    bodies
}

/// Whether `piece` starts or ends in one of `bodies`.
pub(crate) fn is_unmarked(piece: &Piece, bodies: &[Range<usize>]) -> bool {
    let ends = [piece.range.start, piece.range.end];
    let is_in = |body: &Range<usize>| ends.iter().any(|at| (body.start..=body.end).contains(at));
    bodies.iter().any(is_in)
}

/// `text` with the marks of its `pieces`, of which the first has the number `first`. The `bodies`
/// are left out.
pub(crate) fn marked(
    text: &str,
    pieces: &[Piece],
    first: usize,
    bodies: &[Range<usize>],
) -> String {
    let mut insertions: Vec<(usize, String)> = Vec::new();
    let numbered = pieces.iter().zip(first..);
    for (piece, number) in numbered.filter(|(piece, _)| !is_unmarked(piece, bodies)) {
        let [opening, closing] = marks(number).map(|mark| ToTex::Mark(mark).to_string());
        let start = piece.range.start;
        let end = piece.range.end;
        match piece.kind {
            PieceKind::Prose(_) => insertions.extend([(start, opening), (end, closing)]),
            PieceKind::Enclosed {
                kind: SpanKind::Group | SpanKind::Option | SpanKind::Tail,
                ..
            } => {
                insertions.push((start, opening));
            }
            // A mark at the start could come before an operand or an argument. And some packages
            // look for `\end` at the start of a line.
            PieceKind::Enclosed { .. } if text[..end].ends_with('\n') => {
                insertions.push((end, opening + "\n"))
            }
            PieceKind::Enclosed { .. } => insertions.push((end, opening)),
        }
    }
    let marks = insertions.into_iter().map(|(at, mark)| (at..at, mark));
    // With no line in it, an environment for code may miss its own end.
    let gaps = bodies.iter().map(|body| (body.clone(), "\n0\n".to_owned()));
    let mut changes = Vec::from_iter(marks.chain(gaps));
    changes.sort_by_key(|(range, _)| range.start);
    let mut marked = String::new();
    let mut copied = 0;
    for (range, replacement) in changes {
        marked.extend([&text[copied..range.start], &replacement]);
        copied = range.end;
    }
    marked + &text[copied..]
}

/// The TeX code that defines the marks of this many pieces.
pub(crate) fn definitions(pieces: usize) -> String {
    let all = (END_OF_DOCUMENT..=2 * pieces).map(|mark| format!("{}%\n", ToTex::DefineMark(mark)));
    let at_end = format!(
        r"\AddToHook{{enddocument/afterlastpage}}{{{}}}",
        ToTex::Mark(END_OF_DOCUMENT)
    );
    [include_str!("probe.tex").to_owned()]
        .into_iter()
        .chain(all)
        .chain([at_end])
        .collect()
}

/// The marks that TeX met.
#[derive(Default)]
pub(crate) struct Report {
    states: BTreeMap<usize, BTreeSet<MarkState>>,
}

impl Report {
    /// Takes in a message of TeX's.
    pub(crate) fn hear(&mut self, message: FromTex) {
        if let FromTex::MetMark { mark, state } = message {
            self.states.entry(mark).or_default().insert(state);
        }
    }

    /// Whether TeX came to the end of the document. If not, it cannot have met the later marks.
    pub(crate) fn is_complete(&self) -> bool {
        self.states.contains_key(&END_OF_DOCUMENT)
    }

    /// What TeX did with the piece that has this number.
    pub(crate) fn fate(&self, piece: usize) -> Fate {
        let [opening, closing] = marks(piece).map(|mark| self.states.get(&mark));
        let mut states = opening.into_iter().chain(closing).flatten();
        match (opening, closing) {
            (None, None) => Fate::Skipped,
            _ if states.any(|state| *state == MarkState::InName) => Fate::UsedAsName,
            (Some(before), Some(after)) if before != after => Fate::Typeset,
            _ => Fate::Expanded,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bundle::hidden::page_text::PageText;
    use crate::bundle::hidden::pieces;

    #[test]
    fn prose_was_typeset_if_the_last_node_changed_across_it() {
        let mut report = Report::default();
        let states = [
            MarkState::AfterNode(11),
            MarkState::AfterNode(0),
            MarkState::AfterNode(0),
            MarkState::AfterNode(0),
            MarkState::InName,
        ];
        for (state, mark) in states.into_iter().zip(1..) {
            report.hear(FromTex::MetMark { mark, state });
        }
        let fates = [0, 1, 2, 3].map(|piece| report.fate(piece));
        assert_eq!(
            fates,
            [
                Fate::Typeset,
                Fate::Expanded,
                Fate::UsedAsName,
                Fate::Skipped
            ]
        );
        assert!(!report.is_complete());
    }

    #[test]
    fn an_environment_that_failed_at_its_end_is_emptied() {
        let log = "./a.tex:9: Missing $.\nl.9 \\end{code}\n\nl.12 \\end{a} x\nl.15 \\end\n    {body}\nl.20 \\end{document}\n";
        let failed = failed_environments(log);
        assert_eq!(Vec::from_iter(&failed), ["body", "code"]);
        let text = "word\n\\begin{code}\nint main\n\\end{code}";
        let pieces = pieces::of(text, &PageText::new(""));
        let marked = marked(text, &pieces, 0, &bodies(text, &failed));
        assert!(
            marked.ends_with("\n\\begin{code}\n0\n\\end{code}"),
            "{marked}"
        );
        assert_eq!(marked.matches("texkilnmark").count(), 2);
    }

    #[test]
    fn the_end_of_an_environment_stays_at_the_start_of_its_line() {
        let text = "\\begin{a}\nword\n\\end{a}";
        let marked = marked(text, &pieces::of(text, &PageText::new("")), 0, &[]);
        assert_eq!(
            marked,
            "\\begin{a}\n\\texkilnmarkD word\\texkilnmarkE \n\\texkilnmarkB \n\\end{a}"
        );
    }
}
