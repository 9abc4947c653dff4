//! The fields of a bibliography's entries that seem to be on no page.

use super::page_text::{PageText, Presence, letters};
use std::collections::BTreeMap;
use texkiln_base::text::pattern;
use texkiln_engine::database::Field;

/// A field that most entries do not print, and the keys of those entries.
pub(crate) struct UnprintedField {
    pub name: String,
    pub entries: Vec<String>,
}

/// Whether a field's text is in the PDF. One without words counts as printed if the `list` of
/// references has it.
fn is_printed(field: &Field, pdf: &PageText, list: &str) -> bool {
    let text = pattern(r"\\[A-Za-z]+")
        .replace_all(&field.text, " ")
        .into_owned();
    if letters(&text).len() < 3 {
        // biber takes a date apart.
        field.name.ends_with("date") || list.contains(&format!("{{{}}}", field.name))
    } else {
        pdf.presence(&text) != Presence::Absent
    }
}

/// The fields to propose for removal. `list` is the text of the `.bbl` files.
pub(crate) fn unprinted(fields: &[Field], pdf: &PageText, list: &str) -> Vec<UnprintedField> {
    let mut by_name: BTreeMap<&str, Vec<&Field>> = BTreeMap::new();
    // Names are printed in another order, shortened, or as "et al."
    let is_names = |field: &Field| list.contains(&format!("\\name{{{}}}", field.name));
    for field in fields.iter().filter(|field| !is_names(field)) {
        by_name.entry(&field.name).or_default().push(field);
    }
    let proposal = |(name, uses): (&str, Vec<&Field>)| {
        let absent = uses.iter().filter(|field| !is_printed(field, pdf, list));
        let entries: Vec<String> = absent.map(|field| field.entry.clone()).collect();
        (2 * entries.len() >= uses.len()).then(|| UnprintedField {
            name: name.to_owned(),
            entries,
        })
    };
    by_name.into_iter().filter_map(proposal).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use texkiln_engine::database::Database;

    #[test]
    fn notes_are_proposed_and_names_dates_and_printed_fields_are_not() {
        let text = r"@book{a, author={Euler, Leonhard}, title={\emph{Intro}ductio}, date={1748-01},
            volume={2}, Abstract={secret}, timestamp={2020-01-01}}";
        let list = r"\name{author}\field{volume}{2}";
        let found = unprinted(
            &Database::parse(text).fields(),
            &PageText::new("L. Euler. Introductio"),
            list,
        );
        assert_eq!(
            Vec::from_iter(found.iter().map(|field| &field.name)),
            ["abstract", "timestamp"]
        );
    }
}
