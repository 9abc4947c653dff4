//! Answers the requests about one place of an open file.

use super::client::Client;
use super::text::{EditorPosition, EditorRange};
use crate::language::completion::{self, Completion, Wanted};
use crate::language::knowledge::Knowledge;
use crate::language::uses::{self, Language};
use serde_json::{Value, json};
use std::path::Path;
use texkiln_build::stages::provenance::record::Item;
use texkiln_template::escape;

/// An open file, with what is known of its paper.
pub struct AskedFile<'a> {
    pub knowledge: &'a Knowledge,
    pub language: Language,
    pub text: &'a str,
}

impl AskedFile<'_> {
    /// The names that can stand at `position`.
    pub fn completions(&self, position: EditorPosition) -> Value {
        let cursor = position.offset(self.text);
        let (start, found) =
            completion::complete(self.knowledge, self.language, &self.text[..cursor]);
        let range = EditorRange::of(self.text, start..cursor);
        let as_json = |Completion { name, detail, kind }| {
            // The protocol's numbers for a function, a field and a variable.
            let kind = match kind {
                Wanted::Filter => 3,
                Wanted::Column => 5,
                Wanted::Value | Wanted::Parameter | Wanted::Variable => 6,
            };
            let edit = json!({ "range": range, "newText": name });
            json!({ "label": name, "detail": detail, "kind": kind, "textEdit": edit })
        };
        found.into_iter().map(as_json).collect()
    }

    /// The number that each value in `range` prints.
    pub fn hints(&self, range: EditorRange) -> Value {
        let hint = |(name, span): (String, std::ops::Range<usize>)| {
            let position = EditorPosition::at(self.text, span.end);
            let label = escape::as_printed(self.knowledge.named(&name)?.value.as_ref()?);
            let is_wanted = (range.start..=range.end).contains(&position);
            is_wanted.then(|| json!({ "position": position, "label": label, "paddingLeft": true }))
        };
        uses::values_in(self.text)
            .into_iter()
            .filter_map(hint)
            .collect()
    }

    fn item_at(&self, position: EditorPosition) -> Option<&Item> {
        let name = uses::name_at(self.language, self.text, position.offset(self.text))?;
        self.knowledge.named(&name)
    }

    /// Where the thing at `position` comes from.
    pub fn hover(&self, position: EditorPosition) -> Option<Value> {
        let origin = self.knowledge.origin(self.item_at(position)?);
        // An indent makes it a block of code, in which no text is taken for markup.
        let value: String = origin.lines().map(|line| format!("    {line}\n")).collect();
        Some(json!({ "contents": { "kind": "markdown", "value": value } }))
    }

    /// The line that defines the thing at `position`, in the project at `root`.
    pub fn definition(
        &self,
        position: EditorPosition,
        root: &Path,
        client: &Client,
    ) -> Option<Value> {
        let (file, line) = self.item_at(position)?.defined_at.rsplit_once(':')?;
        let range = EditorRange::at_line(line.parse().ok()?);
        Some(json!({ "uri": client.uri(&root.join(file)), "range": range }))
    }
}
