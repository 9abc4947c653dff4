//! Asks TeX what it does with each piece of a source.
//!
//! A copy of the source gets marks that expand to nothing, and that tell us when they do. Prose
//! has one at each end. If TeX's list of nodes grew between the two, the prose was typeset.

use super::pieces::{Piece, PieceKind, SpanKind};
use crate::tex::protocol::{FromTex, MarkState, ToTex};
use std::collections::{BTreeMap, BTreeSet};

/// The mark that TeX meets at the end of a document. The others follow it.
const END_OF_DOCUMENT: usize = 0;

/// What TeX did with a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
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

/// `text` with the marks of its `pieces`, of which the first has the number `first`.
pub fn marked(text: &str, pieces: &[Piece], first: usize) -> String {
    let mut insertions: Vec<(usize, String)> = Vec::new();
    for (piece, number) in pieces.iter().zip(first..) {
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
    insertions.sort_by_key(|(at, _)| *at);
    let mut marked = String::new();
    let mut copied = 0;
    for (at, mark) in insertions {
        marked.extend([&text[copied..at], &mark]);
        copied = at;
    }
    marked + &text[copied..]
}

/// The TeX code that defines the marks of this many pieces.
pub fn definitions(pieces: usize) -> String {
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
pub struct Report {
    states: BTreeMap<usize, BTreeSet<MarkState>>,
}

impl Report {
    /// Takes in a message of TeX's.
    pub fn hear(&mut self, message: FromTex) {
        if let FromTex::MetMark { mark, state } = message {
            self.states.entry(mark).or_default().insert(state);
        }
    }

    /// Whether TeX came to the end of the document. If not, it cannot have met the later marks.
    pub fn is_complete(&self) -> bool {
        self.states.contains_key(&END_OF_DOCUMENT)
    }

    /// What TeX did with the piece that has this number.
    pub fn fate(&self, piece: usize) -> Fate {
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
    use super::super::{page_text::PageText, pieces};
    use super::*;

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
    fn the_end_of_an_environment_stays_at_the_start_of_its_line() {
        let text = "\\begin{a}\nword\n\\end{a}";
        let marked = marked(text, &pieces::of(text, &PageText::new("")), 0);
        assert_eq!(
            marked,
            "\\begin{a}\n\\texkilnmarkD word\\texkilnmarkE \n\\texkilnmarkB \n\\end{a}"
        );
    }
}
