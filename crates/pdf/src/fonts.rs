//! The fonts of a PDF that a publisher refuses.

use hayro_svg::hayro_syntax::Pdf;
use hayro_svg::hayro_syntax::object::{Array, Dict, Name, Object, Stream};
use std::collections::BTreeSet;

/// Drawings may lie inside one another this deep.
const DEEPEST_FORM: usize = 8;

/// What is wrong with a font.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FontFault {
    /// The font of this name is left to the reader's machine.
    NotEmbedded(String),
    Type3,
}

fn fault_of(font: &Dict) -> Option<FontFault> {
    if font
        .get::<Name>("Subtype")
        .is_some_and(|kind| &*kind == b"Type3")
    {
        return Some(FontFault::Type3);
    }
    let inner = font
        .get::<Array>("DescendantFonts")
        .and_then(|all| all.iter::<Dict>().next());
    let described: Dict = inner
        .as_ref()
        .unwrap_or(font)
        .get("FontDescriptor")
        .unwrap_or_default();
    let is_embedded = ["FontFile", "FontFile2", "FontFile3"]
        .iter()
        .any(|key| described.contains_key(*key));
    let name = font
        .get::<Name>("BaseFont")
        .map(|name| String::from_utf8_lossy(&name).into_owned());
    (!is_embedded).then(|| FontFault::NotEmbedded(name.unwrap_or_default()))
}

fn collect(fonts: &Dict, drawings: &Dict, depth: usize, faults: &mut BTreeSet<FontFault>) {
    faults.extend(
        fonts
            .keys()
            .filter_map(|key| fault_of(&fonts.get::<Dict>(&*key)?)),
    );
    for key in drawings.keys().filter(|_| depth < DEEPEST_FORM) {
        let drawing = drawings.get::<Object>(&*key).and_then(Object::into_stream);
        if let Some(own) = drawing
            .as_ref()
            .map(Stream::dict)
            .and_then(|form| form.get::<Dict>("Resources"))
        {
            let [fonts, drawings] =
                ["Font", "XObject"].map(|key| own.get::<Dict>(key).unwrap_or_default());
            collect(&fonts, &drawings, depth + 1, faults);
        }
    }
}

/// Each fault, with the first page that has it.
pub fn faults(pdf: &Pdf) -> Vec<(FontFault, usize)> {
    let mut first: Vec<(FontFault, usize)> = Vec::new();
    for (page, number) in pdf.pages().iter().zip(1..) {
        let mut found = BTreeSet::new();
        for resources in std::iter::successors(Some(page.resources()), |own| own.parent()) {
            collect(&resources.fonts, &resources.x_objects, 0, &mut found);
        }
        found.retain(|fault| !first.iter().any(|(known, _)| known == fault));
        first.extend(found.into_iter().map(|fault| (fault, number)));
    }
    first
}
