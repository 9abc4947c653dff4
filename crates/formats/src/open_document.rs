//! What calamine does not tell of an `.ods` file.

use crate::merged_cells::Merged;
use quick_xml::events::{BytesStart, Event};
use std::io::Read;
use std::path::Path;

/// What is special about the cells of one sheet. A place is a row and a column.
#[derive(Default)]
pub(crate) struct SheetNotes {
    pub merged: Vec<Merged>,
    /// The formulas that have no stored result.
    pub uncalculated: Vec<(u32, u32)>,
    /// The formulas that have failed.
    pub errors: Vec<(u32, u32)>,
}

/// The text of one file in a zip archive, as every workbook is.
pub(crate) fn member(path: &Path, name: &str) -> anyhow::Result<String> {
    let packed = std::fs::read(path)?;
    let zip = rawzip::ZipArchive::from_slice(&packed)?;
    let mut entries = zip.entries();
    let mut text = String::new();
    while let Some(header) = entries.next_entry()? {
        if header.file_path().as_ref() == name.as_bytes() {
            let mut data = zip.get_entry(header.wayfinder())?.data();
            if header.compression_method() == rawzip::CompressionMethod::DEFLATE {
                flate2::bufread::DeflateDecoder::new(data).read_to_string(&mut text)?;
            } else {
                data.read_to_string(&mut text)?;
            }
        }
    }
    Ok(text)
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let found = tag.try_get_attribute(name).ok()??;
    Some(quick_xml::escape::unescape(&found.value).ok()?.into_owned())
}

fn notes_in(xml: &str, sheet: &str) -> anyhow::Result<SheetNotes> {
    let count = |tag: &BytesStart, name: &str| {
        attribute(tag, name)
            .and_then(|text| text.parse().ok())
            .unwrap_or(1usize)
    };
    let mut reader = quick_xml::Reader::from_str(xml);
    let mut notes = SheetNotes::default();
    let mut is_wanted = false;
    let mut rows = 0..0usize;
    let mut column = 0usize;
    loop {
        let event = reader.read_event()?;
        // A formula whose result is empty text still has a paragraph in its cell.
        let is_empty = matches!(event, Event::Empty(_));
        let tag = match event {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return Ok(notes),
            _ => continue,
        };
        match tag.name().as_ref() {
            "table:table" => {
                is_wanted = attribute(&tag, "table:name").is_some_and(|name| name == sheet)
            }
            "table:table-row" if is_wanted => {
                rows = rows.end
                    ..rows
                        .end
                        .saturating_add(count(&tag, "table:number-rows-repeated"));
                column = 0;
            }
            "table:table-cell" | "table:covered-table-cell" if is_wanted => {
                let height = count(&tag, "table:number-rows-spanned");
                let width = count(&tag, "table:number-columns-spanned");
                let place = (rows.start as u32, column as u32);
                if attribute(&tag, "calcext:value-type").is_some_and(|kind| kind == "error") {
                    notes.errors.push(place);
                } else if attribute(&tag, "table:formula").is_some()
                    && attribute(&tag, "office:value-type").is_none()
                    && is_empty
                {
                    notes.uncalculated.push(place);
                }
                notes
                    .merged
                    .extend((height > 1 || width > 1).then(|| Merged {
                        rows: rows.start..rows.start.saturating_add(height),
                        columns: column..column.saturating_add(width),
                    }));
                column = column.saturating_add(count(&tag, "table:number-columns-repeated"));
            }
            _ => {}
        }
    }
}

/// The notes on one sheet.
pub(crate) fn notes(path: &Path, sheet: &str) -> anyhow::Result<SheetNotes> {
    notes_in(&member(path, "content.xml")?, sheet)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_rows_and_cells_count_towards_the_place_of_a_merged_one() {
        let xml = r#"<table:table table:name="other"><table:table-row/></table:table>
            <table:table table:name="a&amp;b"><table:table-row table:number-rows-repeated="2"/><table:table-row>
            <table:table-cell table:number-columns-repeated="3"/><table:table-cell table:number-rows-spanned="2"/>
            </table:table-row></table:table>"#;
        let found = notes_in(xml, "a&b").unwrap().merged;
        assert!(found.len() == 1 && found[0].rows == (2..4) && found[0].columns == (3..4));
    }
}
