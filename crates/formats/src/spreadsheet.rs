//! One sheet of a workbook as comma-separated text, so that it is judged as any other table is.

use crate::merged_cells::{self, Merged};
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

/// The text, with one line for each row of the sheet, and the names of all sheets.
pub(crate) fn read(
    path: &Path,
    options: &ReadOptions,
    limits: &Limits,
) -> Result<(String, Vec<String>)> {
    let wanted = options.sheet.as_deref();
    let most = u64::from(limits.loaded_megabytes) << 20;
    let too_large = || {
        let problem = Diagnostic::error(format!(
            "unpacked, this is over the limit of {} MB",
            limits.loaded_megabytes
        ));
        Err(problem
            .in_file(path)
            .hint(Limits::how_to_raise("loaded_megabytes"))
            .into())
    };
    let size = path.metadata().cannot("read", path)?.len();
    if size == 0 {
        return Err(Diagnostic::error("this file is empty").in_file(path).into());
    }
    if size > most || unpacked_size(path) > Some(most) {
        return too_large();
    }
    let mut workbook = calamine::open_workbook_auto(path).cannot("read", path)?;
    let names: Vec<String> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .map(|sheet| sheet.name.clone())
        .collect();
    let mut filled: Vec<(&String, Vec<Cell>)> = Vec::new();
    for name in names
        .iter()
        .filter(|name| wanted.is_none_or(|wanted| wanted == *name))
    {
        let cells = cells(&mut workbook, name).cannot("read", path)?;
        filled.extend((wanted.is_some() || !cells.is_empty()).then_some((name, cells)));
    }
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
    if u64::from(height) * u64::from(width) * size_of::<String>() as u64 > most {
        return too_large();
    }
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
        &merged(&mut workbook, path, name).cannot("read", path)?,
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
        Sheets::Ods(_) => return crate::open_document::merged(path, name),
    };
    let merged = |Dimensions { start, end }: Dimensions| Merged {
        rows: start.0 as usize..end.0 as usize + 1,
        columns: start.1 as usize..end.1.max(start.1) as usize + 1,
    };
    Ok(regions.into_iter().map(merged).collect())
}

/// A time of day or a duration, which a sheet holds in days, as hours, minutes and seconds.
fn clock(days: f64) -> String {
    let thousandths = (days.abs() * 86_400_000.0).round() as u64;
    let seconds = thousandths / 1000;
    let sign = if days < 0.0 { "-" } else { "" };
    let fraction = format!(".{:03}", thousandths % 1000);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!(
        "{sign}{:02}:{:02}:{:02}{fraction}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60
    )
}

fn cells(workbook: &mut Workbook, name: &str) -> Result<Vec<Cell>, calamine::Error> {
    let mut cells: Vec<Cell> = Vec::new();
    // Cell by cell where that can be done: one stray cell far away would make a whole range
    // enormous.
    if let Sheets::Xlsx(book) = workbook {
        let mut reader = book.worksheet_cells_reader(name)?;
        while let Some(cell) = reader.next_cell()? {
            cells.push((cell.get_position(), cell.get_value().clone().into()));
        }
    } else {
        let range = workbook.worksheet_range(name)?;
        let (top, left) = range.start().unwrap_or_default();
        cells.extend(
            range.used_cells().map(|(row, column, cell)| {
                ((top + row as u32, left + column as u32), cell.clone())
            }),
        );
    }
    cells.retain(|(_, cell)| *cell != Data::Empty);
    Ok(cells)
}

fn text(cell: &Data) -> String {
    match cell {
        // A spreadsheet shows 15 figures, and stores noise beyond them.
        Data::Float(number) => texkiln_data::decimal::Decimal::of_float(*number, 15)
            .map_or(String::new(), |number| number.plain()),
        Data::DateTime(moment) if moment.is_duration() || moment.as_f64() < 1.0 => {
            clock(moment.as_f64())
        }
        Data::DateTime(moment) => match moment.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year:04}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use calamine::ExcelDateTime;
    use calamine::ExcelDateTimeType::{DateTime, TimeDelta};

    #[test]
    fn a_time_and_a_duration_are_no_dates() {
        let shown = |days, kind| text(&Data::DateTime(ExcelDateTime::new(days, kind, false)));
        assert_eq!(shown(0.5625, DateTime), "13:30:00");
        assert_eq!(shown(1.5, TimeDelta), "36:00:00");
        assert_eq!(shown(1.25 / 86_400.0, TimeDelta), "00:00:01.25");
        assert_eq!(shown(44_289.5, DateTime), "2021-04-03 12:00:00");
    }
}
