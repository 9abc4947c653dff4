//! Takes out of a PDF file all that TeX does not draw when it includes some of its pages.

use lopdf::{Dictionary, Document, Object};
use std::collections::BTreeSet;

const CATALOG_KEYS: &str = "Type Pages Version OCProperties";
const PAGE_FRAME_KEYS: &str =
    "Type Parent MediaBox CropBox BleedBox TrimBox ArtBox Rotate UserUnit";
const PAGE_DRAWING_KEYS: &str = "Resources Contents Group";
/// Any image, form or font may carry these. `PieceInfo` can hold a drawing program's whole document.
const NOTE_KEYS: &str = "Metadata PieceInfo AF PTEX.FileName PTEX.InfoDict";

fn remove_keys(entries: &mut Dictionary, goes: impl Fn(&[u8]) -> bool) {
    entries.as_hashmap_mut().retain(|key, _| !goes(key));
}

fn is_among(key: &[u8], keys: &str) -> bool {
    keys.split(' ').any(|listed| listed.as_bytes() == key)
}

/// `file` without metadata, annotations, attachments and earlier versions, and with all pages empty
/// but those `shown`, which count from 1. `None` if it cannot be read.
pub(crate) fn bare_pdf(file: &[u8], shown: &BTreeSet<u32>) -> Option<Vec<u8>> {
    let mut pdf = Document::load_mem(file).ok()?;
    remove_keys(&mut pdf.trailer, |key| !is_among(key, "Root Size"));
    remove_keys(pdf.catalog_mut().ok()?, |key| !is_among(key, CATALOG_KEYS));
    for (number, id) in pdf.get_pages() {
        let draws = |key: &[u8]| shown.contains(&number) && is_among(key, PAGE_DRAWING_KEYS);
        let page = pdf.get_dictionary_mut(id).ok()?;
        remove_keys(page, |key| !is_among(key, PAGE_FRAME_KEYS) && !draws(key));
    }
    for object in pdf.objects.values_mut() {
        match object {
            Object::Dictionary(entries) => remove_keys(entries, |key| is_among(key, NOTE_KEYS)),
            Object::Stream(stream) => {
                remove_keys(&mut stream.dict, |key| is_among(key, NOTE_KEYS));
                // A photograph is stored as its JPEG file.
                if let Some(bare) = texkiln_pages::bare_image(&stream.content) {
                    stream.set_content(bare);
                }
            }
            _ => {}
        }
    }
    pdf.prune_objects();
    let mut bare = Vec::new();
    pdf.save_to(&mut bare).ok()?;
    Some(bare)
}
