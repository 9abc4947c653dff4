//! Shows how a data file is read.

use super::{DataFile, Format};
use crate::base::diagnostic::{Result, counted};
use crate::manifest::Manifest;
use crate::template::number;
use serde_json::Value as Json;
use std::fmt::Write;
use std::path::Path;

const SHOWN_ROWS: usize = 5;

/// A description of `path`, or its content alone as JSON. A project that declares the file lends
/// its keys and limits.
pub fn inspect(path: &Path, project: Option<(&Path, &Manifest)>, as_json: bool) -> Result<String> {
    let mut file = DataFile { path, options: Default::default(), limits: Default::default() };
    if let Some((root, manifest)) = project {
        let is_this = |declared: &Path| root.join(declared).canonicalize().ok() == path.canonicalize().ok();
        let declared = manifest.data.values().find(|set| is_this(set.file.get_ref()));
        file.options = declared.map(|set| set.read_options()).unwrap_or_default();
        file.limits = manifest.limits;
    }
    if as_json {
        return Ok(format!("{:#}\n", number::to_json(&file.load()?)));
    }
    let mut report = format!("file       {}\nencoding   {}\n", path.display(), file.text()?.encoding.name());
    if file.format() != Format::Table {
        let format = if file.format() == Format::Json { "JSON" } else { "TOML" };
        return Ok(format!("{report}format     {format}\ncontent    {}\n", number::describe(&file.load()?)));
    }
    let table = file.table()?;
    let delimiter = match table.delimiter {
        b'\t' => "tab".to_owned(),
        b' ' => "spaces".to_owned(),
        _ if table.columns.len() == 1 => "none (one column)".to_owned(),
        other => format!("`{}`", other as char),
    };
    let header = table.header_line.map_or("named in paper.toml".to_owned(), |line| format!("line {line}"));
    let (mut count, mut numbers) = (0, vec![0; table.columns.len()]);
    let mut shown: Vec<Json> = Vec::new();
    table.rows(|row| {
        count += 1;
        for (column, numbers) in table.columns.iter().zip(&mut numbers) {
            *numbers += usize::from(matches!(column.of(row), super::Cell::Number(_)));
        }
        if shown.len() < SHOWN_ROWS {
            shown.push(table.columns.iter().map(|column| column.of(row).text().to_owned()).collect());
        }
        Ok(())
    })?;
    let _ = writeln!(report, "delimiter  {delimiter}\nheader     {header}\nrows       {count}");
    for (column, numbers) in table.columns.iter().zip(numbers) {
        let kind = match column.decimal {
            Some(mark) if numbers > 0 => format!("{}, decimal mark `{}`", counted(numbers, "number"), mark.symbol()),
            _ => "text".to_owned(),
        };
        let _ = writeln!(report, "column     {}: {kind}", column.name);
    }
    report.extend(shown.iter().map(|row| format!("row        {row}\n")));
    Ok(report)
}
