//! Decides which pieces to propose for removal, from what TeX did with them and what the PDF shows.

use super::page_text::Presence;
use super::pieces::{Piece, PieceKind, Prose, SpanKind};
use super::probe::Fate;
use std::collections::BTreeSet;

/// Why a piece seems to be hidden.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum HiddenSign {
    /// TeX passed over it.
    Skipped,
    /// It is prose that TeX read, and that is not in the PDF.
    OnNoPage,
    /// The same for a word or two that TeX did not typeset. They may be a setting.
    Unprinted,
}

/// The commands and environments that were seen to skip prose which is not in the PDF.
fn hiding_owners<'a>(pieces: &[(&'a Piece, Fate)]) -> BTreeSet<&'a str> {
    let owner_of = |(piece, fate): &(&'a Piece, Fate)| match &piece.kind {
        PieceKind::Enclosed {
            owner,
            presence: Some(Presence::Absent),
            ..
        } if *fate == Fate::Skipped => Some(owner.as_str()),
        _ => None,
    };
    pieces.iter().filter_map(owner_of).collect()
}

fn about_prose(prose: Prose, fate: Fate) -> Option<HiddenSign> {
    match (fate, prose.presence) {
        (_, Presence::Whole) | (Fate::UsedAsName, _) => None,
        (Fate::Skipped, _) => Some(HiddenSign::Skipped),
        (_, Presence::Partly) => None,
        (Fate::Typeset, _) => Some(HiddenSign::OnNoPage),
        (Fate::Expanded, _) if prose.is_phrase => Some(HiddenSign::OnNoPage),
        (Fate::Expanded, _) => prose.is_argument.then_some(HiddenSign::Unprinted),
    }
}

/// For each piece, why it seems to be hidden, if it does.
pub(crate) fn of(pieces: &[(&Piece, Fate)]) -> Vec<Option<HiddenSign>> {
    let hiding = hiding_owners(pieces);
    let verdict = |(piece, fate): &(&Piece, Fate)| match &piece.kind {
        PieceKind::Prose(prose) => about_prose(*prose, *fate),
        PieceKind::Enclosed {
            kind,
            owner,
            presence,
        } => {
            // Verbatim text is not expanded either, but then it is in the PDF.
            let may_be_verbatim = matches!(kind, SpanKind::Group | SpanKind::Environment)
                && *presence == Some(Presence::Whole)
                && !hiding.contains(owner.as_str());
            (*fate == Fate::Skipped && !may_be_verbatim).then_some(HiddenSign::Skipped)
        }
    };
    pieces.iter().map(verdict).collect()
}

/// Whether the PDF lacks so much of the typeset prose that its fonts must be unreadable.
pub(crate) fn is_pdf_unreadable(pieces: &[(&Piece, Fate)]) -> bool {
    const FEWEST_TO_JUDGE: usize = 20;
    let is_absent = |(piece, fate): &(&Piece, Fate)| match piece.kind {
        PieceKind::Prose(prose) if *fate == Fate::Typeset => {
            Some(prose.presence == Presence::Absent)
        }
        _ => None,
    };
    let typeset: Vec<bool> = pieces.iter().filter_map(is_absent).collect();
    let absent = typeset.iter().filter(|is_absent| **is_absent).count();
    absent >= FEWEST_TO_JUDGE && 2 * absent > typeset.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn prose(presence: Presence, is_phrase: bool) -> Prose {
        Prose {
            presence,
            is_phrase,
            is_argument: false,
        }
    }

    fn group(owner: &str, presence: Presence) -> Piece {
        let kind = PieceKind::Enclosed {
            kind: SpanKind::Group,
            owner: owner.to_owned(),
            presence: Some(presence),
        };
        Piece { range: 0..1, kind }
    }

    #[test]
    fn a_word_in_a_box_that_is_thrown_away_is_hidden_and_a_key_is_not() {
        let word = prose(Presence::Absent, false);
        assert_eq!(about_prose(word, Fate::Typeset), Some(HiddenSign::OnNoPage));
        assert_eq!(about_prose(word, Fate::UsedAsName), None);
        assert_eq!(about_prose(word, Fate::Expanded), None);
    }

    #[test]
    fn an_old_wording_is_hidden_only_if_tex_skipped_it() {
        let wording = prose(Presence::Partly, true);
        assert_eq!(
            about_prose(wording, Fate::Skipped),
            Some(HiddenSign::Skipped)
        );
        assert_eq!(about_prose(wording, Fate::Typeset), None);
    }

    #[test]
    fn a_command_that_hides_once_is_known_to_hide_common_words_too() {
        let pieces = [
            group("todo", Presence::Whole),
            group("code", Presence::Whole),
            group("todo", Presence::Absent),
        ];
        let verdicts = of(&Vec::from_iter(
            pieces.iter().map(|piece| (piece, Fate::Skipped)),
        ));
        assert_eq!(
            verdicts,
            [Some(HiddenSign::Skipped), None, Some(HiddenSign::Skipped)]
        );
    }

    #[test]
    fn a_pdf_that_lacks_most_typeset_prose_is_unreadable() {
        let piece = Piece {
            range: 0..1,
            kind: PieceKind::Prose(prose(Presence::Absent, true)),
        };
        assert!(is_pdf_unreadable(&[(&piece, Fate::Typeset); 20]));
        assert!(!is_pdf_unreadable(&[(&piece, Fate::Skipped); 20]));
    }
}
