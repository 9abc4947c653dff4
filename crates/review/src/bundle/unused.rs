//! Takes out what the paper has and does not use: values, and columns of plotted tables.

use texkiln_base::text::pattern;
use texkiln_syntax::values;

/// Whether `code` may print the value `name`: by that name, or by one that a macro puts together.
pub(crate) fn may_print(code: &str, name: &str) -> bool {
    values::names_in(code).any(|written| match written.find(['\\', '#']) {
        _ if values::expression_of(&written).is_some() => written == name,
        None => written == name,
        Some(0) => code
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .any(|word| {
                word == name || (word.len() > 1 && name.starts_with(word) && written.len() > 2)
            }),
        Some(length) => name.starts_with(&written[..length]),
    })
}

/// A table that TeX reads by itself.
pub(crate) struct PlottedTable<'a> {
    delimiter: char,
    rows: Vec<Vec<&'a str>>,
}

fn cells(line: &str, delimiter: char) -> Vec<&str> {
    let mut depth = 0;
    let mut in_quotes = false;
    let parts = line.split(|c: char| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        in_quotes ^= c == '"';
        depth == 0 && !in_quotes && (c == delimiter || (delimiter == ' ' && c == '\t'))
    });
    parts
        .filter(|cell| delimiter != ' ' || !cell.is_empty())
        .collect()
}

impl<'a> PlottedTable<'a> {
    /// `None` unless it has a header, and rows of one width. Its comment lines are left out.
    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        let lines: Vec<&str> = text
            .lines()
            .filter(|line| !line.starts_with(['#', '%']))
            .collect();
        let delimiter = [',', ';', '\t']
            .into_iter()
            .find(|&mark| lines.first().is_some_and(|header| header.contains(mark)))
            .unwrap_or(' ');
        let rows: Vec<Vec<&str>> = lines
            .iter()
            .map(|line| {
                if line.trim().is_empty() {
                    Vec::new()
                } else {
                    cells(line, delimiter)
                }
            })
            .collect();
        let header = rows.first().filter(|header| {
            header
                .iter()
                .any(|name| name.trim().parse::<f64>().is_err())
        })?;
        rows.iter()
            .all(|row| row.is_empty() || row.len() == header.len())
            .then(|| Self {
                delimiter,
                rows: rows.clone(),
            })
    }

    /// The columns from `first` on that `code` never names.
    pub(crate) fn unnamed(&self, code: &str, first: usize) -> Vec<&'a str> {
        let is_named = |name: &str| {
            let name = regex_lite::escape(name.trim().trim_matches(['"', '{', '}']));
            pattern(&format!(
                r"(?:[=/{{,]\s*{name}\s*[,\]}}/])|(?:[{{,]\s*{name}\s*=\s*\\)"
            ))
            .is_match(code)
        };
        self.rows[0]
            .iter()
            .skip(first)
            .copied()
            .filter(|name| !is_named(name))
            .collect()
    }

    /// The table's text without these columns.
    pub(crate) fn without(&self, columns: &[&str]) -> String {
        let kept = |row: &Vec<&str>| -> Vec<String> {
            row.iter()
                .zip(&self.rows[0])
                .filter(|(_, name)| !columns.contains(name))
                .map(|(cell, _)| (*cell).to_owned())
                .collect()
        };
        self.rows
            .iter()
            .map(|row| kept(row).join(&self.delimiter.to_string()) + "\n")
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_stays_if_a_macro_may_put_its_name_together() {
        assert!(may_print(r"\val{acc_#1}", "acc_cnn"));
        assert!(!may_print(r"\val{acc_#1} \val{loss}", "secret"));
    }

    #[test]
    fn a_column_that_no_plot_names_is_cut_out_of_every_row() {
        let table = PlottedTable::parse("x,who,y\n1,\"a,b\",2\n").unwrap();
        let unnamed = table.unnamed("table[x=x, y=y] who", 0);
        assert_eq!(table.without(&unnamed), "x,y\n1,2\n");
    }
}
