//! Splits a printed table into cells, whether it is LaTeX, CSV or text in columns.

use super::printed_number::PrintedNumber;
use std::ops::Range;
use texkiln_base::text::pattern;

/// The cells of each row.
pub(super) type Rows = Vec<Vec<String>>;

/// The words of a cell of LaTeX, once for each column that it spans.
fn plain_cells(cell: &str) -> Vec<String> {
    let span = pattern(r"\\multicolumn\{(\d{1,2})\}\{(?:[^{}]|\{[^{}]*\})*\}");
    let count = span.captures(cell).and_then(|found| found[1].parse().ok());
    let layout = pattern(
        r"^\s*\[[-\d.]+\w\w\]|\\(?:c(?:mid)?(?:rule|line)(?:\(\w*\))?|multirow\{\d+\}|[hv]space\*?)\{[^{}]*\}|\\addlinespace\[\w+\]",
    );
    let text = layout.replace_all(&span.replace(cell, ""), "").into_owned();
    let text = pattern(r"\s*\\times\s*10\^").replace(&text, "e");
    let text = text.replace(r"\times", "×").replace(r"\pm", "±");
    let text = pattern(r"\\([%_#$])|\\[a-zA-Z]+|\\.|[{}$^]").replace_all(&text, "$1");
    let words = Vec::from_iter(
        text.split([' ', '\n', '\r', '\t', '~'])
            .filter(|word| !word.is_empty()),
    );
    vec![words.join(" ").replace('\u{1}', "&"); count.unwrap_or(1)]
}

/// The rows of each table in `text`. With no `tabular` in it, it is the rows of one.
pub(super) fn of_latex(text: &str) -> Vec<Rows> {
    let text = pattern(r"(?m)(^|[^\\])%.*")
        .replace_all(text, "$1")
        .replace(r"\&", "\u{1}");
    let group = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}";
    let table = pattern(&format!(
        r"(?s)\\begin\{{(?:tabular|longtable)[*x]?\}}(?:\[\w\])?(?:{group})+(.*?)\\end\{{(?:tabular|longtable)"
    ));
    let mut bodies = Vec::from_iter(table.captures_iter(&text).map(|found| found[1].to_owned()));
    if bodies.is_empty() {
        bodies.push(text);
    }
    let rows = |body: &String| {
        let rows = body.replace(r"\tabularnewline", r"\\");
        let cells = |row: &str| row.split('&').flat_map(plain_cells).collect();
        rows.split(r"\\").map(cells).collect()
    };
    bodies.iter().map(rows).collect()
}

/// esttab writes each cell as `="text"`, so that Excel leaves it alone.
fn of_delimited(text: &str, delimiter: u8) -> Rows {
    let text = pattern(r#"(?m)(^|[,;\t])=""#).replace_all(text, "$1\"");
    let mut reader = csv::ReaderBuilder::new();
    reader
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All);
    let records = reader.from_reader(text.as_bytes()).into_records().flatten();
    records
        .map(|record| record.iter().map(str::to_owned).collect())
        .collect()
}

/// Each word of `line`, with the columns of characters that it takes.
fn words_of(line: &str) -> Vec<(&str, Range<usize>)> {
    let placed = |word: regex_lite::Match<'_>| {
        let start = line[..word.start()].chars().count();
        (
            &line[word.range()],
            start..start + word.as_str().chars().count(),
        )
    };
    pattern(r"\S+").find_iter(line).map(placed).collect()
}

/// Text whose columns are those of the line that ends in the most numbers.
fn of_aligned(text: &str) -> Rows {
    let lines = Vec::from_iter(text.lines().map(words_of));
    let numbers = lines.iter().map(|words| {
        let numbers = words
            .iter()
            .rev()
            .take_while(|(word, _)| PrintedNumber::of(word).is_some());
        Vec::from_iter(numbers.map(|(_, place)| place.clone()))
    });
    // A label may end in a number, but the errors beneath have no label.
    let has_no_label = |(places, words): &(Vec<_>, &Vec<_>)| places.len() == words.len();
    let widest = numbers
        .zip(&lines)
        .filter(has_no_label)
        .max_by_key(|(places, _)| places.len());
    let mut columns = widest.map(|(places, _)| places).unwrap_or_default();
    columns.reverse();
    let cells = |words: &Vec<(&str, Range<usize>)>| {
        let mut cells = vec![Vec::new(); columns.len() + 1];
        for (word, place) in words {
            let is_label =
                place.start == 0 || columns.first().is_none_or(|first| place.end <= first.start);
            let distance = |index: &usize| {
                (columns[*index].start + columns[*index].end).abs_diff(place.start + place.end)
            };
            let nearest = (0..columns.len())
                .min_by_key(distance)
                .filter(|_| !is_label);
            cells[nearest.map_or(0, |index| index + 1)].push(*word);
        }
        Vec::from_iter(cells.iter().map(|words| words.join(" ")))
    };
    lines.iter().map(cells).collect()
}

/// The rows of a table that is not LaTeX.
pub(super) fn of_text(text: &str) -> Rows {
    let starts_a_cell = |delimiter: &u8| {
        let mut lines = text.lines().map(|line| line.trim_start_matches(['=', '"']));
        lines.any(|line| line.as_bytes().first() == Some(delimiter))
    };
    match b"\t,;".iter().copied().find(starts_a_cell) {
        Some(delimiter) => of_delimited(text, delimiter),
        None => of_aligned(text),
    }
}
