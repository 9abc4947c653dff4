//! The merged cells of an `.ods` file, which calamine does not tell.

use crate::merged_cells::Merged;
use quick_xml::events::{BytesStart, Event};
use std::io::Read;
use std::path::Path;

fn content_xml(path: &Path) -> anyhow::Result<String> {
    let packed = std::fs::read(path)?;
    let zip = rawzip::ZipArchive::from_slice(&packed)?;
    let mut entries = zip.entries();
    let mut text = String::new();
    while let Some(header) = entries.next_entry()? {
        if header.file_path().as_ref() == b"content.xml" {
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

fn merged_in(xml: &str, sheet: &str) -> anyhow::Result<Vec<Merged>> {
    let count = |tag: &BytesStart, name: &str| {
        attribute(tag, name)
            .and_then(|text| text.parse().ok())
            .unwrap_or(1usize)
    };
    let mut reader = quick_xml::Reader::from_str(xml);
    let mut merged = Vec::new();
    let mut is_wanted = false;
    let mut rows = 0..0usize;
    let mut column = 0usize;
    loop {
        let tag = match reader.read_event()? {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return Ok(merged),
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
                merged.extend((height > 1 || width > 1).then(|| Merged {
                    rows: rows.start..rows.start.saturating_add(height),
                    columns: column..column.saturating_add(width),
                }));
                column = column.saturating_add(count(&tag, "table:number-columns-repeated"));
            }
            _ => {}
        }
    }
}

/// The merged cells of one sheet.
pub(crate) fn merged(path: &Path, sheet: &str) -> anyhow::Result<Vec<Merged>> {
    merged_in(&content_xml(path)?, sheet)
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
        let found = merged_in(xml, "a&b").unwrap();
        assert!(found.len() == 1 && found[0].rows == (2..4) && found[0].columns == (3..4));
    }
}
