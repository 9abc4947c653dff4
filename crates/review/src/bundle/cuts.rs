//! What can be taken out of a bundle, and what the author is told of it.

use super::comments;
use super::contents::{Packed, PackedSource};
use super::fonts::{self, ChosenFonts};
use super::hidden::fields::UnprintedField;
use super::hidden::page_text::{PageText, Presence};
use super::hidden::pieces::{self, Piece, PieceKind};
use super::hidden::verdict::HiddenSign;
use std::collections::{BTreeMap, BTreeSet};
use texkiln_base::diagnostic::{Diagnostic, line_at};
use texkiln_base::search::ChosenCuts;
use texkiln_base::text::pattern;
use texkiln_syntax::verbatim::Inert;

const MOST_LINES_NAMED: usize = 12;

/// Something private that the PDF does not seem to need. Sources go by their names in the bundle.
pub(super) enum Cut {
    /// All comments of a source.
    Comments(String),
    Text {
        source: String,
        piece: Piece,
        evidence: HiddenSign,
    },
    Field(UnprintedField),
}

/// The text of `source` after these cuts.
pub(super) fn apply(cuts: &[&Cut], packed: &Packed, source: &PackedSource) -> String {
    let mut own: Vec<&Piece> = Vec::new();
    let mut loses_comments = false;
    for cut in cuts {
        match cut {
            Cut::Text {
                source: name,
                piece,
                ..
            } if *name == source.name => own.push(piece),
            Cut::Comments(name) => loses_comments |= *name == source.name,
            _ => {}
        }
    }
    own.sort_by_key(|piece| (piece.range.start, std::cmp::Reverse(piece.range.end)));
    let text = pieces::without(&source.source.text, &own);
    if loses_comments {
        comments::strip(&text, &packed.verbatims)
    } else {
        text
    }
}

fn warning_at(packed: &Packed, source: &PackedSource, offset: usize, message: &str) -> Diagnostic {
    let (file, line) = packed
        .rendered
        .source_of(&source.file, line_at(&source.source.text, offset));
    Diagnostic::warning(message).at(file, line)
}

/// The warning for a cut that could not be made, unless it turned out to be no hidden prose.
fn warning(cut: &Cut, packed: &Packed, pdf: &PageText, fonts: &ChosenFonts) -> Option<Diagnostic> {
    let warning = match cut {
        Cut::Comments(name) => {
            let source = packed.source(name)?;
            let text = &source.source.text;
            let private = packed
                .verbatims
                .inert_stretches(text)
                .into_iter()
                .find_map(|stretch| match stretch {
                    Inert::Comment(range)
                        if pdf.presence(&text[range.clone()]) == Presence::Absent =>
                    {
                        Some(range)
                    }
                    _ => None,
                })?;
            let message =
                "the comments of this file stay in the bundle, since the PDF changes without them";
            warning_at(packed, source, private.start, message)
        }
        Cut::Text {
            source,
            piece,
            evidence,
        } => {
            let PieceKind::Prose(prose) = piece.kind else {
                return None;
            };
            // A word that the PDF needs without TeX setting it is a name or an address.
            let is_prose = prose.is_phrase || *evidence == HiddenSign::OnNoPage;
            (is_prose && prose.presence == Presence::Absent).then_some(())?;
            let source = packed.source(source)?;
            // A style makes the label of a reference from its authors, who are on the page.
            let line = source.source.text[..piece.range.start]
                .rsplit('\n')
                .next()?;
            (!line.starts_with(r"\bibitem[")).then_some(())?;
            let start = source.source.text[piece.range.clone()].lines().next()?;
            (!fonts.contains_key(start.trim())).then_some(())?;
            let message = "this text is on no page, and stays in the bundle, since the PDF changes without it";
            warning_at(packed, source, piece.range.start, message).culprit(start)
        }
        Cut::Field(field) => {
            let message = format!(
                "the field `{}` is on no page, and stays in the bundle, since the references change without it",
                field.name
            );
            let [key, name] =
                [field.entries.first()?, &field.name].map(|word| regex_lite::escape(word));
            let place = pattern(&format!(r"(?is)[{{(]\s*{key}\s*,.*?\b{name}\s*="));
            packed.databases.iter().find_map(|database| {
                let text = texkiln_base::files::read_lossy(&database.file);
                let line = line_at(&text, place.find(&text)?.end());
                Some(Diagnostic::warning(&message).at(&database.file, line))
            })?
        }
    };
    Some(warning.hint("if it is private, delete it"))
}

/// A note of where text was taken out, so that the author can check it.
fn note(made: &[&Cut], packed: &Packed) -> Option<Diagnostic> {
    let mut lines: BTreeMap<String, BTreeSet<usize>> = BTreeMap::new();
    let mut fields = Vec::new();
    for cut in made {
        match cut {
            Cut::Text { source, piece, .. } => {
                let source = packed.source(source)?;
                let line = line_at(&source.source.text, piece.range.start);
                let (file, line) = packed.rendered.source_of(&source.file, line);
                lines
                    .entry(packed.rendered.session.shown(&file))
                    .or_default()
                    .insert(line);
            }
            Cut::Field(field) => fields.push(field.name.as_str()),
            Cut::Comments(_) => {}
        }
    }
    let place = |(file, lines): (&String, &BTreeSet<usize>)| {
        let named: Vec<String> = lines
            .iter()
            .take(MOST_LINES_NAMED)
            .map(usize::to_string)
            .collect();
        let more = if lines.len() > named.len() {
            " and more"
        } else {
            ""
        };
        format!("{file}:{}{more}", named.join(", "))
    };
    let mut places: Vec<String> = lines.iter().map(place).collect();
    places.extend(
        (!fields.is_empty()).then(|| format!("fields of the references: {}", fields.join(", "))),
    );
    let note = Diagnostic::note("text that is on no page is left out of the bundle");
    (!places.is_empty()).then(|| note.details(places.join("\n")))
}

/// What the author is told of the cuts that were made and refused.
pub(crate) fn messages(
    selection: &ChosenCuts<Cut>,
    packed: &Packed,
    pdf: &PageText,
) -> Vec<Diagnostic> {
    let fonts = fonts::chosen(packed.plain);
    let mut messages = Vec::from_iter(note(&selection.made, packed));
    messages.extend(
        selection
            .refused
            .iter()
            .filter_map(|cut| warning(cut, packed, pdf, &fonts)),
    );
    messages.dedup();
    messages
}
