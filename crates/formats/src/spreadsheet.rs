//! One sheet of a workbook as comma-separated text, so that it is judged as any other table is.

use crate::merged_cells::{self, Merged};
use crate::{open_document, times};
use anyhow::bail;
use calamine::{Data, Dimensions, Reader, SheetType, Sheets};
use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};
use texkiln_manifest::limits::Limits;
use texkiln_manifest::reading::{DecimalMark, ReadOptions};

type Cell = ((u32, u32), Data);
type Workbook = Sheets<std::io::BufReader<std::fs::File>>;

/// A workbook is a zip file, which may unpack to far more than its size.
fn unpacked_size(path: &Path) -> Option<u64> {
    let packed = std::fs::read(path).ok()?;
    let archive = rawzip::ZipArchive::from_slice(&packed).ok()?;
    let mut entries = archive.entries();
    let mut size = 0u64;
    while let Some(entry) = entries.next_entry().ok()? {
        size = size.saturating_add(entry.uncompressed_size_hint());
    }
    Some(size)
}

/// Fails if `bytes` are more than a loaded file may have.
fn check_size(bytes: u64, path: &Path, limits: &Limits) -> Result<()> {
    let most = limits.loaded_megabytes;
    if bytes <= u64::from(most) << 20 {
        return Ok(());
    }
    let problem = Diagnostic::error(format!("unpacked, this is over the limit of {most} MB"));
    Err(problem
        .in_file(path)
        .hint(Limits::how_to_raise("loaded_megabytes"))
        .into())
}

/// A workbook that is open.
struct OpenWorkbook {
    reader: Workbook,
    /// Those of all sheets.
    names: Vec<String>,
    /// The sheets that were read, each with its name.
    filled: Vec<(String, Vec<Cell>)>,
}

/// Reads the `wanted` sheet, or else all that hold something.
fn open(path: &Path, wanted: Option<&str>, limits: &Limits) -> Result<OpenWorkbook> {
    let size = path.metadata().cannot("read", path)?.len();
    if size == 0 {
        return Err(Diagnostic::error("this file is empty").in_file(path).into());
    }
    check_size(size, path, limits)?;
    check_size(unpacked_size(path).unwrap_or_default(), path, limits)?;
    let mut workbook = calamine::open_workbook_auto(path).cannot("read", path)?;
    let names: Vec<String> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .map(|sheet| sheet.name.clone())
        .collect();
    let mut filled = Vec::new();
    for name in names
        .iter()
        .filter(|name| wanted.is_none_or(|wanted| wanted == *name))
    {
        let cells = cells(&mut workbook, path, name).cannot("read", path)?;
        filled.extend((wanted.is_some() || !cells.is_empty()).then_some((name.clone(), cells)));
    }
    Ok(OpenWorkbook {
        reader: workbook,
        names,
        filled,
    })
}

/// The names of the sheets of a workbook that hold something.
pub fn filled_sheets(path: &Path, limits: &Limits) -> Result<Vec<String>> {
    let filled = open(path, None, limits)?.filled;
    Ok(filled.into_iter().map(|(name, _)| name).collect())
}

/// The text, with one line for each row of the sheet, and the names of all sheets.
pub(crate) fn read(
    path: &Path,
    options: &ReadOptions,
    limits: &Limits,
) -> Result<(String, Vec<String>)> {
    let wanted = options.sheet.as_deref();
    let OpenWorkbook {
        mut reader,
        names,
        filled,
    } = open(path, wanted, limits)?;
    let [(name, cells)] = &filled[..] else {
        let listed = format!("its sheets are {}", names.join(", "));
        return Err(match wanted {
            Some(wanted) => {
                Diagnostic::error(format!("there is no sheet `{wanted}`")).suggest(wanted, &names)
            }
            None if filled.is_empty() => Diagnostic::error("every sheet is empty"),
            None => Diagnostic::error(format!("several sheets hold data: {listed}"))
                .hint("choose one with `sheet` in paper.toml"),
        }
        .in_file(path)
        .into());
    };
    let (height, width) = cells
        .iter()
        .fold((0, 0), |(rows, columns), ((row, column), _)| {
            (rows.max(row + 1), columns.max(column + 1))
        });
    let cell_count = u64::from(height) * u64::from(width);
    check_size(cell_count * size_of::<String>() as u64, path, limits)?;
    let mut grid = vec![vec![String::new(); width as usize]; height as usize];
    for ((row, column), cell) in cells {
        // The sheet's own numbers must be spelled like those that it holds as text.
        grid[*row as usize][*column as usize] = match (cell, options.decimal) {
            (Data::Float(_), Some(DecimalMark::Comma)) => text(cell).replace('.', ","),
            _ => text(cell),
        };
    }
    merged_cells::resolve(
        &mut grid,
        &merged(&mut reader, path, name).cannot("read", path)?,
    );
    Ok((grid.iter().map(|row| line(row)).collect(), names))
}

fn line(cells: &[String]) -> String {
    let quoted = |cell: &String| {
        format!(
            "\"{}\"",
            cell.replace('"', "\"\"").replace(['\n', '\r'], " ")
        )
    };
    cells.iter().map(quoted).collect::<Vec<String>>().join(",") + "\n"
}

fn merged(workbook: &mut Workbook, path: &Path, name: &str) -> anyhow::Result<Vec<Merged>> {
    let regions = match workbook {
        Sheets::Xlsx(book) => book.merge_cells_by_sheet_name(name)?,
        Sheets::Xlsb(book) => book.merge_cells_by_sheet_name(name)?,
        Sheets::Xls(book) => book.merge_cells_by_sheet_name(name)?,
        Sheets::Ods(_) => return Ok(open_document::notes(path, name)?.merged),
    };
    let merged = |Dimensions { start, end }: Dimensions| Merged {
        rows: start.0 as usize..end.0 as usize + 1,
        columns: start.1 as usize..end.1.max(start.1) as usize + 1,
    };
    Ok(regions.into_iter().map(merged).collect())
}

/// A time of day or a duration, which a sheet holds in days, as hours, minutes and seconds.
fn clock(days: f64) -> String {
    // A float of days is good to a thousandth of a second.
    times::clock((days * 86_400_000.0).round() as i128 * 1_000_000)
}

/// A cell's name as a spreadsheet shows it, such as `B12`.
fn cell_name((row, column): (u32, u32)) -> String {
    let places = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
    let letters: String = places
        .map(|place| char::from(b'A' + (place % 26) as u8))
        .collect();
    format!("{}{}", letters.chars().rev().collect::<String>(), row + 1)
}

/// Fails for a formula whose result the file does not have.
fn refuse_formula(place: (u32, u32), sheet: &str) -> anyhow::Result<()> {
    bail!(
        "cell {} of the sheet `{sheet}` is a formula with no stored result; open the file in a \
         spreadsheet program, and save it again",
        cell_name(place)
    )
}

/// Whether a workbook says that its stored results are not to be trusted. Libraries that cannot
/// calculate say so, and store 0.
fn asks_to_be_calculated(path: &Path) -> bool {
    let settings = open_document::member(path, "xl/workbook.xml").unwrap_or_default();
    ["1", "true"]
        .iter()
        .any(|yes| settings.contains(&format!("fullCalcOnLoad=\"{yes}\"")))
}

fn cells(workbook: &mut Workbook, path: &Path, name: &str) -> anyhow::Result<Vec<Cell>> {
    let mut cells: Vec<Cell> = Vec::new();
    // Cell by cell where that can be done: one stray cell far away would make a whole range
    // enormous.
    if let Sheets::Xlsx(book) = workbook {
        let is_uncalculated = asks_to_be_calculated(path);
        let mut reader = book.worksheet_cells_reader(name)?;
        while let Some(cell) = reader.next_cell_with_formula()? {
            let content = Data::from(cell.value);
            let is_stand_in =
                is_uncalculated && ["0", "00:00:00"].contains(&text(&content).as_str());
            if cell.formula.is_some() && (content == Data::Empty || is_stand_in) {
                refuse_formula(cell.pos, name)?;
            }
            cells.push((cell.pos, content));
        }
    } else {
        let range = workbook.worksheet_range(name)?;
        let (top, left) = range.start().unwrap_or_default();
        let placed = |(row, column, cell): (usize, usize, &Data)| {
            ((top + row as u32, left + column as u32), cell.clone())
        };
        cells.extend(range.used_cells().map(placed));
    }
    if let Sheets::Ods(_) = workbook {
        let notes = open_document::notes(path, name)?;
        notes
            .uncalculated
            .into_iter()
            .try_for_each(|place| refuse_formula(place, name))?;
        // They come last, and so count in place of the empty text or the 0 that is stored for them.
        cells.extend(
            notes
                .errors
                .into_iter()
                .map(|place| (place, Data::String("#ERROR!".to_owned()))),
        );
    }
    cells.retain(|(_, cell)| *cell != Data::Empty);
    Ok(cells)
}

fn without_midnight(moment: &str) -> String {
    moment.trim_end_matches(" 00:00:00").to_owned()
}

fn text(cell: &Data) -> String {
    match cell {
        // A spreadsheet shows 15 figures, and stores noise beyond them.
        Data::Float(number) => texkiln_data::decimal::Decimal::of_float(*number, 15)
            .map_or(String::new(), |number| number.plain()),
        Data::DateTime(moment) if moment.is_duration() || moment.as_f64() < 1.0 => {
            clock(moment.as_f64())
        }
        Data::DateTime(moment) => {
            let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
            let seconds = (i128::from(hour) * 60 + i128::from(minute)) * 60 + i128::from(second);
            let time = times::clock(seconds * times::SECOND + i128::from(milli) * 1_000_000);
            without_midnight(&format!("{year:04}-{month:02}-{day:02} {time}"))
        }
        Data::DateTimeIso(moment) => without_midnight(&moment.replace('T', " ")),
        Data::DurationIso(duration) => times::clock_of_iso(duration).unwrap_or(duration.clone()),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use calamine::ExcelDateTime;
    use calamine::ExcelDateTimeType::{DateTime, TimeDelta};

    #[test]
    fn columns_are_named_by_letters() {
        assert_eq!(
            [(0, 0), (11, 25), (2, 26), (0, 702)].map(cell_name),
            ["A1", "Z12", "AA3", "AAA1"]
        );
    }

    #[test]
    fn a_time_and_a_duration_are_no_dates() {
        let shown = |days, kind| text(&Data::DateTime(ExcelDateTime::new(days, kind, false)));
        assert_eq!(shown(0.5625, DateTime), "13:30:00");
        assert_eq!(shown(1.5, TimeDelta), "36:00:00");
        assert_eq!(shown(1.25 / 86_400.0, TimeDelta), "00:00:01.25");
        assert_eq!(shown(44_289.5, DateTime), "2021-04-03 12:00:00");
    }
}
