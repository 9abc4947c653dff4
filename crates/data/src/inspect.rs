//! Shows how data is read.

use crate::file::DataFile;
use crate::table::Table;
use crate::{dates, value};
use serde_json::Value as Json;
use tera::Value;
use texkiln_base::diagnostic::{Result, counted};
use texkiln_manifest::reading::Format;

const SHOWN_ROWS: usize = 5;
/// A table of any length is streamed, and this many rows tell the kinds of its columns.
const JUDGED_ROWS: usize = 100_000;

fn line(label: &str, text: impl std::fmt::Display) -> String {
    format!("{label:<11}{text}\n")
}

/// The report on one file: its encoding, its layout, its columns and its first rows.
pub fn describe_file(file: &DataFile) -> Result<String> {
    let format = file.format()?;
    let mut report = line("file", file.path.display());
    if format == Format::Spreadsheet {
        report += &line("sheets", file.sheet()?.1.join(", "));
        report.extend(file.options.sheet.iter().map(|sheet| line("sheet", sheet)));
    } else if !matches!(format, Format::Parquet | Format::Numpy) {
        let text = file.text()?;
        report += &line(
            "encoding",
            format!(
                "{}{}",
                text.encoding.name(),
                if text.is_gzipped() { ", gzipped" } else { "" }
            ),
        );
    }
    let Some(table) = file.table()? else {
        report += &line(
            "format",
            if format == Format::Jsonl {
                "JSON Lines".to_owned()
            } else {
                format!("{format:?}").to_uppercase()
            },
        );
        return Ok(report + &describe_content(&file.load()?));
    };
    if format == Format::Table {
        report += &line(
            "delimiter",
            match table.delimiter {
                b'\t' => "tab".to_owned(),
                b' ' => "spaces".to_owned(),
                _ if table.columns.len() == 1 => "none (one column)".to_owned(),
                other => format!("`{}`", other as char),
            },
        );
    }
    report += &line(
        "header",
        table
            .header_line
            .map_or("named in paper.toml".to_owned(), |line| {
                format!("line {line}")
            }),
    );
    let mut count = 0;
    table.rows(|_| {
        count += 1;
        Ok(())
    })?;
    let rows = file.rows_of(&table, JUDGED_ROWS)?;
    Ok(report + &describe_rows(rows.as_array().unwrap_or_default(), count, Some(&table)))
}

/// The part of a report that describes rows, or other content, once they are loaded.
pub fn describe_content(content: &Value) -> String {
    match content
        .as_array()
        .filter(|rows| !rows.is_empty() && rows.iter().all(value::is_row_or_map))
    {
        Some(rows) => describe_rows(&rows[..rows.len().min(JUDGED_ROWS)], rows.len(), None),
        None => line("content", value::describe(content)),
    }
}

fn describe_rows(rows: &[Value], count: usize, table: Option<&Table>) -> String {
    let sampled = if rows.len() < count {
        format!(", of which the first {} are described", rows.len())
    } else {
        String::new()
    };
    let mut report = line("rows", format!("{count}{sampled}"));
    let rows: Vec<Value> = rows.iter().map(crate::packed::unpacked).collect();
    let maps: Vec<&tera::Map> = rows.iter().filter_map(Value::as_map).collect();
    for (index, name) in maps
        .first()
        .into_iter()
        .flat_map(|first| first.keys())
        .enumerate()
    {
        let how_many = |test: fn(&Value) -> bool| {
            maps.iter()
                .filter_map(|row| row.get(name))
                .filter(|cell| test(cell))
                .count()
        };
        let numbers = how_many(|cell| value::numeric(cell).is_number());
        let missing = maps.len() - how_many(|cell| !value::is_missing(cell));
        let dates = how_many(|cell| {
            value::numeric(cell)
                .as_str()
                .and_then(dates::moment)
                .is_some()
        });
        let truths = how_many(|cell| value::numeric(cell).as_bool().is_some());
        let others = maps
            .len()
            .saturating_sub(numbers + dates + truths + missing);
        let mark = table
            .and_then(|table| table.columns[index].decimal)
            .map(|mark| format!(", decimal mark `{}`", mark.symbol()));
        let kind = match (numbers, dates) {
            _ if how_many(|cell| value::meaning(cell).is_err()) > 0 => {
                "dates that are ambiguous; set `date_order`".to_owned()
            }
            (0, 0) if truths > 0 => counted(truths, "truth value"),
            (0, 0) => "text".to_owned(),
            (0, _) => counted(dates, "date"),
            _ if others > 0 => {
                format!("{} and {others} of text", counted(numbers, "number"))
                    + &mark.unwrap_or_default()
            }
            _ => counted(numbers, "number") + &mark.unwrap_or_default(),
        };
        report += &line(
            "column",
            format!(
                "{name}: {kind}{}",
                if missing > 0 {
                    format!(", {missing} missing")
                } else {
                    String::new()
                }
            ),
        );
    }
    let shown = |cell: &Value| value::text(cell).unwrap_or_else(|_| value::describe(cell));
    report.extend(
        maps.iter()
            .take(SHOWN_ROWS)
            .map(|row| line("row", row.values().map(shown).collect::<Json>())),
    );
    report
}
