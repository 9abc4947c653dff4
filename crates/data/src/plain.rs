//! A fast reader for the files that programs write: a header line, then rows of plain numbers and
//! words.
//!
//! It gives up at anything else, which leaves every judgement and every message to the careful
//! reader.

use crate::numerals;
use rayon::prelude::*;
use std::fs::File;
use std::path::Path;
use texkiln_base::sys;

const CHUNK: u64 = 1 << 17;
const CHUNKS_AT_ONCE: usize = 16;
const LONGEST_ROW: u64 = 4096;
/// Whole numbers of this many digits, and powers of ten up to it, are exact as floats.
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; EXACT_DIGITS + 1] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
];

/// What every row of a plain file looks like.
#[derive(Clone, Copy)]
pub struct RowShape {
    pub delimiter: u8,
    width: usize,
    /// A bit for each column that holds words.
    worded: u128,
    pub has_quotes: bool,
}

impl RowShape {
    /// The shape of a file whose rows are all like `row`.
    pub fn like(row: &str, delimiter: u8, width: usize) -> Option<Self> {
        let mut record = crate::records::Row::default();
        record.feed(1, row, delimiter).ok()?;
        let words = record
            .cells()
            .enumerate()
            .filter(|(_, cell)| numerals::parse(cell).is_none());
        let worded = words
            .map(|(column, _)| 1u128.checked_shl(column as u32))
            .sum::<Option<u128>>()?;
        (worded == 0 || delimiter != b' ').then_some(Self {
            delimiter,
            width,
            worded,
            has_quotes: row.contains('"'),
        })
    }

    /// Whether the column at this position holds numbers, and not words.
    pub(crate) fn holds_numbers(self, column: usize) -> bool {
        column >= 128 || self.worded >> column & 1 == 0
    }

    /// The length of the cell that `bytes` starts with, if it says nothing about how numbers are
    /// written.
    #[inline(always)]
    fn word(self, bytes: &[u8]) -> Option<usize> {
        let is_quoted = self.has_quotes && bytes.first() == Some(&b'"');
        let (inside, closer) = if is_quoted {
            (&bytes[1..], b'"')
        } else {
            (bytes, self.delimiter)
        };
        let length = inside
            .iter()
            .position(|&byte| byte == closer || byte == b'"' || byte < b' ')?;
        let word = &inside[..length];
        let is_wordy = word.first()?.is_ascii_alphabetic()
            || (!word.contains(&b'.') && !word.contains(&b',') && word[0] != b' ');
        let is_whole = (!is_quoted || inside[length] == b'"')
            && (word.is_ascii() || str::from_utf8(word).is_ok());
        (is_wordy && is_whole).then_some(length + 2 * usize::from(is_quoted))
    }

    /// Hands `visit` the numbers in the two `columns`, a batch at a time and in order. `None` if
    /// the file turns out not to be plain.
    pub fn read(
        self,
        path: &Path,
        columns: Option<[usize; 2]>,
        mut visit: impl FnMut(&[[f64; 2]]),
    ) -> Option<()> {
        let file = File::open(path).ok()?;
        let length = file.metadata().ok()?.len();
        let starts: Vec<u64> = (0..length).step_by(CHUNK as usize).collect();
        let read_chunk = |&start: &u64| {
            let mut bytes = vec![0; (CHUNK + LONGEST_ROW).min(length - start) as usize];
            sys::read_at(&file, &mut bytes, start).ok()?;
            let is_last = start + CHUNK >= length;
            self.rows(&bytes, is_last, columns)
        };
        let mut ready: Vec<Vec<[f64; 2]>> = Vec::new();
        for starts in starts.chunks(CHUNKS_AT_ONCE).chain([&[][..]]) {
            let mut next = None;
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| next = starts.par_iter().map(read_chunk).collect());
                ready.iter().for_each(|batch| visit(batch));
            });
            ready = next?;
        }
        Some(())
    }

    /// The rows that start in this chunk, after its first line end. For the first chunk, that skips
    /// the header.
    fn rows(
        self,
        bytes: &[u8],
        is_last: bool,
        columns: Option<[usize; 2]>,
    ) -> Option<Vec<[f64; 2]>> {
        let line_end = memchr::memchr(b'\n', bytes)?;
        // An earlier CR would be a line end too.
        (!bytes[..line_end.saturating_sub(1)].contains(&b'\r')).then_some(())?;
        let end = if is_last {
            bytes.len()
        } else {
            (CHUNK as usize + 1).min(bytes.len())
        };
        let mut at = line_end + 1;
        let mut points = Vec::with_capacity(columns.map_or(0, |_| bytes.len() / 8));
        let [x_column, y_column] = columns.unwrap_or([usize::MAX; 2]);
        while at < end {
            let mut x = 0.0;
            let mut y = 0.0;
            for column in 0..self.width {
                let rest = bytes.get(at..)?;
                let length = if column == x_column || column == y_column {
                    let (value, length) = number(rest)?;
                    x = if column == x_column { value } else { x };
                    y = if column == y_column { value } else { y };
                    length
                } else if self.holds_numbers(column) {
                    number(rest)?.1
                } else {
                    self.word(rest)?
                };
                let length = length
                    + usize::from(column + 1 == self.width && rest.get(length) == Some(&b'\r'));
                let follower = if column + 1 == self.width {
                    b'\n'
                } else {
                    self.delimiter
                };
                (*rest.get(length)? == follower).then_some(())?;
                at += length + 1;
            }
            if columns.is_some() {
                points.push([x, y]);
            }
        }
        Some(points)
    }
}

/// The number that `bytes` starts with, and its length.
#[inline(always)]
fn number(bytes: &[u8]) -> Option<(f64, usize)> {
    let sign = usize::from(bytes.first() == Some(&b'-'));
    let mut at = sign;
    let mut whole = 0u64;
    let mut read_digits = |at: &mut usize| {
        let start = *at;
        while let Some(digit) = bytes
            .get(*at)
            .map(|byte| byte.wrapping_sub(b'0'))
            .filter(|digit| *digit < 10)
        {
            whole = whole.wrapping_mul(10).wrapping_add(digit.into());
            *at = at.wrapping_add(1);
        }
        at.wrapping_sub(start)
    };
    let leading = read_digits(&mut at);
    let mut decimals = 0;
    if bytes.get(at) == Some(&b'.') {
        at += 1;
        decimals = read_digits(&mut at);
    }
    if leading > 0
        && leading + decimals <= EXACT_DIGITS
        && !matches!(bytes.get(at), Some(b'e' | b'E'))
    {
        let size = whole as i64 as f64 / POWERS_OF_TEN[decimals];
        return Some((if sign == 1 { -size } else { size }, at));
    }
    let length = bytes
        .iter()
        .position(|byte| !matches!(byte, b'0'..=b'9' | b'.' | b'e' | b'E' | b'+' | b'-'))?;
    Some((
        numerals::parse(str::from_utf8(&bytes[..length]).ok()?)?,
        length,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Option<Vec<[f64; 2]>> {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut points = Vec::new();
        std::fs::write(&file, text).unwrap();
        RowShape::like("1,2", b',', 2)?
            .read(file.path(), Some([0, 1]), |batch| points.extend(batch))?;
        Some(points)
    }

    #[test]
    fn every_row_is_read_once_and_exactly_wherever_the_chunks_end() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut cell = || match random.u8(..4) {
            0 => random.i32(..).to_string(),
            1 => format!("{:e}", random.f64() / 1e9),
            _ => format!("{:.*}", random.usize(..19), (random.f64() - 0.5) * 1e4),
        };
        let rows: Vec<[String; 2]> = (0..12_000).map(|_| [cell(), cell()]).collect();
        let expected: Vec<[f64; 2]> = rows
            .iter()
            .map(|row| row.each_ref().map(|cell| cell.parse().unwrap()))
            .collect();
        let body: String = rows.iter().map(|[x, y]| format!("{x},{y}\n")).collect();
        for shift in 0..50 {
            assert!(
                read(&format!("{}x,y\n{body}", "x".repeat(shift))).unwrap() == expected,
                "{shift}"
            );
        }
    }

    #[test]
    fn anything_unusual_is_left_to_the_careful_reader() {
        for rows in [
            "1\n",
            "1,2,3\n",
            "1,\n",
            "1,2",
            "1,2\n\n",
            "1, 2\n",
            "1,2\r3,4\n",
            "1,NA\n",
            "1,1e999\n",
            "-,1\n",
            "1.2.3,4\n",
        ] {
            assert!(read(&format!("x,y\n{rows}")).is_none(), "{rows:?}");
        }
    }
}
