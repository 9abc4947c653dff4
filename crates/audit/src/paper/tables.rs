//! Reads the tables of a paper, and gives each number the labels of its row and its column.

use super::numbers::TypedNumber;
use super::printed::PrintedText;
use crate::labels::Label;
use std::collections::BTreeMap;
use std::ops::Range;
use texkiln_base::text::boundary_before;
use texkiln_syntax::commands::{Role, has_role};
use texkiln_syntax::source::{self, TexCommand};

const MOST_HEADER_ROWS: usize = 4;
/// Numbers in the first columns may label their rows.
const LABEL_COLUMNS: usize = 3;
/// A cell with more letters than this beside its numbers is text.
const MOST_LETTERS: usize = 4;
/// One with more numbers than this is a list.
const MOST_NUMBERS: usize = 4;
/// A caption is looked for this far from its table, within one float.
const FURTHEST_CAPTION: usize = 20_000;

/// A row, or the numbers that stand first, second and so on in the cells of a column.
#[derive(Default)]
pub(crate) struct TableLine {
    pub labels: Vec<Label>,
    /// Whether its numbers follow another in their cells, as a deviation does.
    pub is_spread: bool,
}

/// A number in the body of a table.
pub(crate) struct TableCell {
    /// Its index among the paper's numbers.
    pub number: usize,
    /// The index of its row, and of its column.
    pub lines: [usize; 2],
}

/// One `tabular`.
pub(crate) struct PaperTable {
    pub caption: Label,
    /// Its rows, and its columns.
    pub lines: [Vec<TableLine>; 2],
    pub cells: Vec<TableCell>,
    /// Its offsets in the whole document, from its `\begin` to the end of its `\end`.
    pub range: Range<usize>,
}

#[derive(Clone)]
struct SourceCell {
    columns: Range<usize>,
    label: Label,
    /// The indexes of its numbers, unless it is text.
    numbers: Range<usize>,
}

#[derive(Clone)]
struct SourceRow {
    cells: Vec<SourceCell>,
    has_rule_above: bool,
    /// Whether it has no label, and its numbers are in brackets, as the errors beneath estimates are.
    is_beneath: bool,
}

/// The stretches of each row's cells in the `body` of a table.
fn split(code: &str, body: Range<usize>) -> Vec<Vec<Range<usize>>> {
    let mut rows = vec![Vec::new()];
    let mut start = body.start;
    let mut depth = 0;
    let mut at = body.start;
    while let Some(gap) = code[at..body.end].find(['\\', '{', '}', '&']) {
        let sign = at + gap;
        let command = code[sign..]
            .starts_with('\\')
            .then(|| TexCommand::at(code, sign));
        at = command
            .map_or(sign + 1, |command| command.end())
            .min(body.end);
        match command.map_or(&code[sign..at], |command| &code[sign..command.end()]) {
            "{" | r"\begin" => depth += 1,
            "}" | r"\end" => depth -= 1,
            end @ ("&" | r"\\" | r"\tabularnewline" | r"\startdata") if depth == 0 => {
                rows.last_mut()
                    .into_iter()
                    .for_each(|row| row.push(start..sign));
                rows.extend((end != "&").then(Vec::new));
                start = at;
            }
            _ => {}
        }
    }
    rows.last_mut()
        .into_iter()
        .for_each(|row| row.push(start..body.end));
    rows
}

fn read_row(
    stretches: &[Range<usize>],
    code: &str,
    printed: &PrintedText,
    numbers: &[TypedNumber],
) -> SourceRow {
    let mut column = 0;
    let cell = |stretch: &Range<usize>| {
        let width = source::arguments(&code[stretch.clone()], "multicolumn").next();
        let width = width
            .and_then(|width| width.trim().parse().ok())
            .unwrap_or(1usize)
            .min(100);
        column += width;
        let [first, end] = [stretch.start, stretch.end]
            .map(|at| numbers.partition_point(|number| number.offset < at));
        let letters = printed
            .text(stretch.clone())
            .matches(char::is_alphabetic)
            .count();
        let is_number = letters <= MOST_LETTERS && end - first == 1;
        SourceCell {
            columns: column - width..column,
            label: if is_number && letters == 0 {
                Label::of(&numbers[first].value.to_string())
            } else {
                printed.label(stretch.clone())
            },
            numbers: if letters <= MOST_LETTERS && end - first <= MOST_NUMBERS {
                first..end
            } else {
                0..0
            },
        }
    };
    let is_rule =
        |command: TexCommand| ["midrule", "hline", "tableline", "colrule"].contains(&command.name);
    SourceRow {
        has_rule_above: stretches
            .first()
            .is_some_and(|first| source::commands(&code[first.clone()]).any(is_rule)),
        is_beneath: stretches.iter().enumerate().all(|(index, stretch)| {
            let text = printed.text(stretch.clone());
            let text = text.trim_matches(|c: char| !c.is_ascii_graphic() || c == '*');
            text.is_empty()
                || (index > 0 && text.starts_with(['(', '[']) && text.ends_with([')', ']']))
        }),
        cells: stretches.iter().map(cell).collect(),
    }
}

impl SourceRow {
    fn filled(&self) -> impl Iterator<Item = &SourceCell> {
        self.cells
            .iter()
            .filter(|cell| !cell.label.words.is_empty())
    }

    fn has_values(&self) -> bool {
        self.cells
            .iter()
            .skip(1)
            .any(|cell| !cell.numbers.is_empty())
    }
}

/// How many of the first `rows` are headings. Those may be numbers, if a rule follows.
fn header_length(rows: &[SourceRow], numbers: &[TypedNumber]) -> usize {
    let is_heading = |row: &&SourceRow| !row.has_values();
    let plain = rows.iter().take_while(is_heading).count();
    let plain = rows[..plain]
        .iter()
        .rposition(|row| row.filled().count() > 1 || row.cells.len() > 1)
        .map_or(0, |last| last + 1);
    let rule = rows
        .iter()
        .skip(1)
        .take(MOST_HEADER_ROWS)
        .position(|row| row.has_rule_above)
        .map_or(0, |at| at + 1);
    let is_round = |row: &SourceRow| {
        let mut inside = row
            .cells
            .iter()
            .flat_map(|cell| &numbers[cell.numbers.clone()]);
        inside.all(|number| number.surprise() < 7.0)
    };
    let ruled = rows[..rule].iter().take_while(|row| is_round(row)).count();
    let has_spans = rows
        .first()
        .is_some_and(|row| row.cells.iter().any(|cell| cell.columns.len() > 1));
    if ruled == rule && (rule == 1 || has_spans) {
        plain.max(rule)
    } else {
        plain
    }
}

/// The columns at which a table starts, and starts again if its first heading comes again over words.
fn starts_of_parts(header: &[SourceRow], body: &[SourceRow]) -> Vec<usize> {
    let has_words = |column: &usize| {
        let cells = body.iter().flat_map(SourceRow::filled);
        let own = cells.filter(|cell| cell.columns.start == *column);
        2 * own.filter(|cell| cell.numbers.is_empty()).count() > body.len()
    };
    let headings = header.last().map_or(&[][..], |row| &row.cells);
    let again = headings.iter().skip(1).filter(|cell| {
        !cell.label.words.is_empty() && cell.label.joined == headings[0].label.joined
    });
    let again = again.map(|cell| cell.columns.start).filter(has_words);
    [0].into_iter().chain(again).collect()
}

/// The rows of each part in turn, each with the part's first column.
fn unfolded(header: &[SourceRow], body: &[SourceRow]) -> Vec<(usize, SourceRow)> {
    let starts = starts_of_parts(header, body);
    let ends = starts[1..].iter().copied().chain([usize::MAX]);
    let of_part = |(&start, end): (&usize, usize)| {
        body.iter().map(move |row| {
            let mut part = row.clone();
            part.cells
                .retain(|cell| (start..end).contains(&cell.columns.start));
            (start, part)
        })
    };
    starts.iter().zip(ends).flat_map(of_part).collect()
}

fn table_of(rows: &[SourceRow], caption: Label, numbers: &[TypedNumber]) -> PaperTable {
    let (header, body) = rows.split_at(header_length(rows, numbers));
    let mut table = PaperTable {
        caption,
        lines: Default::default(),
        cells: Vec::new(),
        range: 0..0,
    };
    let body = unfolded(header, body);
    let mut columns = BTreeMap::new();
    let mut section = None;
    let mut above: BTreeMap<usize, &Label> = BTreeMap::new();
    for (start, row) in &body {
        if !row.has_values() && row.filled().count() == 1 {
            section = row.filled().next().map(|cell| cell.label.clone());
            continue;
        }
        if let Some(line) = table.lines[0]
            .len()
            .checked_sub(1)
            .filter(|_| row.is_beneath)
        {
            for cell in &row.cells {
                for (slot, number) in (1..).zip(cell.numbers.clone()) {
                    let count = columns.len();
                    let column = *columns.entry((cell.columns.start, slot)).or_insert(count);
                    table.cells.push(TableCell {
                        number,
                        lines: [line, column],
                    });
                }
            }
            continue;
        }
        // An empty cell at the start of a row has the label above it.
        let first = row.filled().next().map_or(0, |cell| cell.columns.start);
        above.retain(|column, _| (*start..first).contains(column));
        let is_label = |cell: &&SourceCell| {
            cell.numbers.is_empty()
                || (cell.columns.start < LABEL_COLUMNS
                    && cell.numbers.len() == 1
                    && numbers[cell.numbers.start].surprise() < 7.0)
                || cell.columns.start == 0
        };
        above.extend(
            row.filled()
                .filter(is_label)
                .map(|cell| (cell.columns.start, &cell.label)),
        );
        for cell in &row.cells {
            for (slot, number) in cell.numbers.clone().enumerate() {
                let count = columns.len();
                let column = *columns.entry((cell.columns.start, slot)).or_insert(count);
                table.cells.push(TableCell {
                    number,
                    lines: [table.lines[0].len(), column],
                });
            }
        }
        let labels = section
            .iter()
            .chain(above.values().copied())
            .cloned()
            .collect();
        table.lines[0].push(TableLine {
            labels,
            is_spread: false,
        });
    }
    table.lines[1].resize_with(columns.len(), TableLine::default);
    for (&(column, slot), index) in &columns {
        let headings = header
            .iter()
            .flat_map(SourceRow::filled)
            .filter(|cell| cell.columns.contains(&column));
        let first = table.cells.iter().find(|cell| cell.lines[1] == *index);
        let is_end = first.is_some_and(|cell| numbers[cell.number].is_end);
        let role = match slot {
            _ if is_end => None,
            0 => columns.contains_key(&(column, 1)).then_some("mean"),
            _ => Some("std"),
        };
        let labels = headings
            .map(|cell| cell.label.clone())
            .chain(role.map(Label::of))
            .collect();
        table.lines[1][*index] = TableLine {
            labels,
            is_spread: slot > 0 && !is_end,
        };
    }
    table
}

/// The caption of the float that `table` stands in.
fn caption_of(code: &str, printed: &PrintedText, table: &Range<usize>) -> Label {
    let near = boundary_before(code, table.start.saturating_sub(FURTHEST_CAPTION))
        ..boundary_before(code, table.end + FURTHEST_CAPTION);
    let start = code[near.start..table.start]
        .rfind(r"\begin{table")
        .map(|at| near.start + at);
    let start = start
        .filter(|start| !code[*start..table.start].contains(r"\end{table"))
        .unwrap_or(table.start);
    let end = code[table.end..near.end]
        .find(r"\end{table")
        .filter(|_| start < table.start)
        .map_or(table.end, |at| table.end + at);
    let caption =
        source::commands(&code[start..end]).find(|command| command.name.ends_with("caption"));
    let text = caption
        .and_then(|caption| caption.argument())
        .map(|(text, end)| start + end - 1 - text.len()..start + end - 1);
    text.map(|text| printed.label(text)).unwrap_or_default()
}

/// The tables of a document that have numbers.
pub(super) fn find(code: &str, printed: &PrintedText, numbers: &[TypedNumber]) -> Vec<PaperTable> {
    let mut tables = Vec::new();
    let mut open = Vec::new();
    for command in source::commands(code) {
        let Some(name) = source::group_if(&command, &["begin", "end"]) else {
            continue;
        };
        if !has_role(name.trim_end_matches('*'), Role::TableEnvironment) {
            continue;
        }
        if command.name == "begin" {
            open.push((command.start, command.end()));
        } else if let Some((begin, start)) = open.pop().filter(|_| open.is_empty()) {
            let body = start..command.start;
            let mut stretches = split(code, body.clone());
            // AASTeX has the headings in an argument before the rows.
            let head =
                source::commands(&code[body.clone()]).find(|command| command.name == "tablehead");
            if let Some((text, end)) = head.and_then(|head| head.argument()) {
                stretches.splice(
                    ..1,
                    split(code, start + end - 1 - text.len()..start + end - 1),
                );
            }
            let rows = stretches
                .iter()
                .map(|row| read_row(row, code, printed, numbers));
            let rows: Vec<SourceRow> = rows.filter(|row| row.filled().next().is_some()).collect();
            tables.push(PaperTable {
                range: begin..command.argument().map_or(command.end(), |(_, end)| end),
                ..table_of(&rows, caption_of(code, printed, &body), numbers)
            });
        }
    }
    tables.retain(|table| !table.cells.is_empty());
    tables
}
