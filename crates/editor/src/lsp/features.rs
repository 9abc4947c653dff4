//! Answers the requests about one place of an open file.

use super::client::Client;
use super::text::{offset_of, position_at, range_of, start_of_line};
use crate::language::completion::{self, Completion, Wanted};
use crate::language::knowledge::Knowledge;
use crate::language::uses::{self, Language};
use gen_lsp_types::{
    CompletionItem, CompletionItemKind, Hover, InlayHint, Location, MarkupContent, MarkupKind,
    Position, Range, TextEdit,
};
use std::path::Path;
use texkiln_build::stages::provenance::record::Item;
use texkiln_exhibits::escape;

/// An open file, with what is known of its paper.
pub(super) struct AskedFile<'a> {
    pub knowledge: &'a Knowledge,
    pub language: Language,
    pub text: &'a str,
}

impl AskedFile<'_> {
    /// The offset of `position`, if that is on a typed number of several digits.
    pub(super) fn number_at(&self, position: Position) -> Option<usize> {
        let cursor = offset_of(self.text, position);
        let is_part = |c: char| c.is_ascii_digit() || ".,".contains(c);
        let start = self.text[..cursor].trim_end_matches(is_part).len();
        let digits = self.text[start..]
            .chars()
            .take_while(|c| is_part(*c))
            .filter(char::is_ascii_digit);
        (digits.count() > 1 && matches!(self.language, Language::Latex)).then_some(cursor)
    }

    /// The names that can stand at `position`.
    pub(super) fn completions(&self, position: Position) -> Vec<CompletionItem> {
        let cursor = offset_of(self.text, position);
        let (start, found) =
            completion::complete(self.knowledge, self.language, &self.text[..cursor]);
        let range = range_of(self.text, start..cursor);
        let item = |Completion { name, detail, kind }| {
            let kind = match kind {
                Wanted::Filter => CompletionItemKind::Function,
                Wanted::Column => CompletionItemKind::Field,
                Wanted::Value | Wanted::Parameter | Wanted::Variable => {
                    CompletionItemKind::Variable
                }
            };
            CompletionItem {
                text_edit: Some(TextEdit::new(range, String::clone(&name)).into()),
                label: name,
                detail: Some(detail),
                kind: Some(kind),
                ..Default::default()
            }
        };
        found.into_iter().map(item).collect()
    }

    /// The number that each value in `range` prints.
    pub(super) fn hints(&self, range: Range) -> Vec<InlayHint> {
        let hint = |(name, span): (String, std::ops::Range<usize>)| {
            let position = position_at(self.text, span.end);
            let label = escape::as_printed(self.knowledge.named(&name)?.value.as_ref()?);
            let is_wanted = (range.start..=range.end).contains(&position);
            is_wanted.then(|| InlayHint {
                position,
                label: label.into(),
                padding_left: Some(true),
                padding_right: None,
                kind: None,
                text_edits: None,
                tooltip: None,
                data: None,
            })
        };
        uses::values_in(self.text)
            .into_iter()
            .filter_map(hint)
            .collect()
    }

    fn item_at(&self, position: Position) -> Option<&Item> {
        let name = uses::name_at(self.language, self.text, offset_of(self.text, position))?;
        self.knowledge.named(&name)
    }

    /// Where the thing at `position` comes from.
    pub(super) fn hover(&self, position: Position) -> Option<Hover> {
        let origin = self.knowledge.origin(self.item_at(position)?);
        // An indent makes it a block of code, in which no text is taken for markup.
        let value: String = origin.lines().map(|line| format!("    {line}\n")).collect();
        let contents = MarkupContent::new(MarkupKind::Markdown, value);
        Some(Hover::new(contents.into(), None))
    }

    /// The line that defines the thing at `position`, in the project at `root`.
    pub(super) fn definition(
        &self,
        position: Position,
        root: &Path,
        client: &Client,
    ) -> Option<Location> {
        let (file, line) = self.item_at(position)?.defined_at.rsplit_once(':')?;
        let range = start_of_line(line.parse().ok()?);
        Some(Location::new(client.uri(&root.join(file)), range))
    }
}
