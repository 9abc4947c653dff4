//! Takes out what the paper has and does not use: values, columns of plotted tables, and bibliography entries.

use crate::base::text::pattern;
use crate::tex::sources::source;
use std::collections::BTreeSet;

/// Whether `code` may print the value `name`: by that name, or by one that a macro puts together.
pub fn may_print(code: &str, name: &str) -> bool {
    source::arguments(code, "val").any(|written| match written.find(['\\', '#']) {
        None => written == name,
        Some(0) => code
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .any(|word| word == name || (word.len() > 1 && name.starts_with(word) && written.len() > 2)),
        Some(length) => name.starts_with(&written[..length]),
    })
}

/// A table that TeX reads by itself.
pub struct Table<'a> {
    delimiter: char,
    rows: Vec<Vec<&'a str>>,
}

fn cells(line: &str, delimiter: char) -> Vec<&str> {
    let (mut depth, mut in_quotes) = (0, false);
    let parts = line.split(|c: char| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        in_quotes ^= c == '"';
        depth == 0 && !in_quotes && (c == delimiter || (delimiter == ' ' && c == '\t'))
    });
    parts.filter(|cell| delimiter != ' ' || !cell.is_empty()).collect()
}

impl<'a> Table<'a> {
    /// `None` unless it has a header, and rows of one width. Its comment lines are left out.
    pub fn parse(text: &'a str) -> Option<Self> {
        let lines: Vec<&str> = text.lines().filter(|line| !line.starts_with(['#', '%'])).collect();
        let delimiter = [',', ';', '\t']
            .into_iter()
            .find(|&mark| lines.first().is_some_and(|header| header.contains(mark)))
            .unwrap_or(' ');
        let rows: Vec<Vec<&str>> =
            lines.iter().map(|line| if line.trim().is_empty() { Vec::new() } else { cells(line, delimiter) }).collect();
        let header = rows.first().filter(|header| header.iter().any(|name| name.trim().parse::<f64>().is_err()))?;
        rows.iter()
            .all(|row| row.is_empty() || row.len() == header.len())
            .then(|| Self { delimiter, rows: rows.clone() })
    }

    /// The columns from `first` on that `code` never names.
    pub fn unnamed(&self, code: &str, first: usize) -> Vec<&'a str> {
        let is_named = |name: &str| {
            let name = regex_lite::escape(name.trim().trim_matches(['"', '{', '}']));
            pattern(&format!(r"(?:[=/{{,]\s*{name}\s*[,\]}}/])|(?:[{{,]\s*{name}\s*=\s*\\)")).is_match(code)
        };
        self.rows[0].iter().skip(first).copied().filter(|name| !is_named(name)).collect()
    }

    pub fn without(&self, columns: &[&str]) -> String {
        let kept = |row: &Vec<&str>| -> Vec<String> {
            row.iter()
                .zip(&self.rows[0])
                .filter(|(_, name)| !columns.contains(name))
                .map(|(cell, _)| (*cell).to_owned())
                .collect()
        };
        self.rows.iter().map(|row| kept(row).join(&self.delimiter.to_string()) + "\n").collect()
    }
}

/// The entries of a database that biblatex's list `bbl` has, with those that they take fields from.
pub fn cited_entries(database: &str, bbl: &str) -> String {
    let mut entries: Vec<(String, &str, &str)> = Vec::new();
    let (opening, mut rest) = (pattern(r"(?m)^\s*@(\w+)\s*([{(])"), database);
    while let Some((found, whole)) = opening.captures(rest).and_then(|found| Some((found.get(0)?, found))) {
        let body = &rest[found.end() - 1..];
        let length = source::group(body)
            .map(|inside| inside.len() + 2)
            .or_else(|| body.find("\n)").map(|end| end + 2))
            .unwrap_or(1);
        let key = body[1..length].split(',').next().unwrap_or_default().trim();
        entries.push((whole[1].to_lowercase(), key, rest[found.start()..found.end() - 1 + length].trim_start()));
        rest = &body[length..];
    }
    let mut wanted: BTreeSet<&str> = source::arguments(bbl, "entry").collect();
    let parent = pattern(r#"(?i)\b(?:crossref|xref|xdata|related|entryset)\s*=\s*[{"]([^}"]*)"#);
    loop {
        let texts = entries.iter().filter(|(_, key, _)| wanted.contains(key)).map(|(.., text)| *text);
        let parents: Vec<&str> = texts
            .flat_map(|text| parent.captures_iter(text).filter_map(|found| found.get(1)))
            .flat_map(|keys| keys.as_str().split(','))
            .map(str::trim)
            .collect();
        if parents.into_iter().filter(|key| wanted.insert(key)).count() == 0 {
            break;
        }
    }
    // The list has all that is printed, so these fields can only hold the author's own notes.
    let private =
        pattern(r"(?im)^\s*(?:file|comment|review|owner|groups|timestamp|bdsk-[\w-]+)\s*=\s*\{[^{}]*\},?[ \t]*\r?\n");
    let kept =
        entries.iter().filter(|(kind, key, _)| ["string", "preamble"].contains(&kind.as_str()) || wanted.contains(key));
    kept.map(|(.., text)| format!("{}\n\n", private.replace_all(text, ""))).collect()
}
