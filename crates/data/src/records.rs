//! Splits lines into cells.
//!
//! The csv crate is not used for reading: it takes an unclosed quote to the end of the file without
//! a word, and knows neither runs of spaces nor padding around a quoted cell.

/// One row's cells, trimmed and unquoted. Reused from row to row.
#[derive(Clone, Default)]
pub struct Row {
    pub line: usize,
    text: String,
    ends: Vec<usize>,
    in_quotes: bool,
}

/// A quote in the middle of a quoted cell that is not doubled.
pub(crate) struct StrayQuote;

impl Row {
    /// The number of cells.
    pub fn width(&self) -> usize {
        self.ends.len()
    }

    /// The cell at `index`; empty past the end.
    pub fn cell(&self, index: usize) -> &str {
        let start = index
            .checked_sub(1)
            .map_or(Some(&0), |before| self.ends.get(before));
        start
            .zip(self.ends.get(index))
            .map_or("", |(&start, &end)| trim(&self.text[start..end]))
    }

    /// The cells, in order.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|index| self.cell(index))
    }

    /// The number of cells that are not empty.
    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    /// Whether every cell is empty.
    pub fn is_blank(&self) -> bool {
        trim(&self.text).is_empty()
    }

    /// Whether a quoted cell goes on in the next line.
    pub fn is_open(&self) -> bool {
        self.in_quotes
    }

    /// Reads a line: a new record, or more of an open one. A space delimiter means any run of
    /// blanks.
    pub(crate) fn feed(
        &mut self,
        number: usize,
        line: &str,
        delimiter: u8,
    ) -> Result<(), StrayQuote> {
        let is_delimiter = |byte: u8| byte == delimiter || (delimiter == b' ' && byte == b'\t');
        let is_padding = |c: char| c == ' ' || (c == '\t' && delimiter != b'\t');
        if self.in_quotes {
            self.text.push('\n');
        } else {
            self.line = number;
            self.text.clear();
            self.ends.clear();
        }
        let mut rest = line;
        loop {
            if !self.in_quotes {
                rest = rest.trim_start_matches(is_padding);
                if delimiter == b' ' && rest.is_empty() {
                    return Ok(());
                }
                if let Some(inside) = rest.strip_prefix('"') {
                    self.in_quotes = true;
                    rest = inside;
                }
            }
            let quoted = self.in_quotes;
            while self.in_quotes {
                let Some((inside, after)) = rest.split_once('"') else {
                    self.text.push_str(rest);
                    return Ok(());
                };
                self.text.push_str(inside);
                self.in_quotes = after.starts_with('"');
                self.text.extend(self.in_quotes.then_some('"'));
                rest = &after[usize::from(self.in_quotes)..];
            }
            let end = rest.bytes().position(is_delimiter);
            let cell = &rest[..end.unwrap_or(rest.len())];
            if quoted && !trim(cell).is_empty() {
                return Err(StrayQuote);
            }
            self.text.push_str(cell);
            self.ends.push(self.text.len());
            let Some(end) = end else { return Ok(()) };
            rest = &rest[end + 1..];
        }
    }
}

fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
        _ => cell.trim_matches(|c: char| {
            c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quoted_cell_may_hold_delimiters_quotes_and_line_ends() {
        let mut row = Row::default();
        assert!(row.feed(1, r#"a, "b,""c""""#, b',').is_ok() && row.cells().eq(["a", r#"b,"c""#]));
        assert!(row.feed(2, "\"one", b',').is_ok() && row.is_open());
        assert!(row.feed(3, "two\",x", b',').is_ok() && row.cells().eq(["one\ntwo", "x"]));
        assert_eq!(row.line, 2);
        assert!(row.feed(4, "\"a\"b", b',').is_err());
    }
}
