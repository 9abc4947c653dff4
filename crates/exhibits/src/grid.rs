//! Sets the cells of a table as a booktabs `tabular`.

use crate::ranking::Standing;

/// One column as the reader sees it.
pub(crate) struct GridColumn {
    pub heading: String,
    /// The headings above its own, from the top. Neighbours with the same one share it.
    pub spans: Vec<String>,
    /// Its letter in the `tabular`. With none, it is two columns of TeX that meet at the point.
    pub align: Option<char>,
}

/// A number with its spread, for a column whose points are aligned.
#[derive(Clone)]
pub(crate) struct Measurement {
    /// As TeX.
    pub number: String,
    pub spread: Option<String>,
    pub standing: Standing,
}

impl Measurement {
    /// Both halves of it. `has_bold` says whether its column has a best number, whose digits are
    /// wider, so that all the signs ± stand in line.
    pub(crate) fn tex(&self, has_bold: bool) -> String {
        let (whole, fraction) = self
            .number
            .split_at(self.number.find('.').unwrap_or(self.number.len()));
        let padded = |text: String| match (has_bold && self.spread.is_some(), fraction) {
            (false, _) | (_, "") => text,
            _ => format!(r"\rlap{{{text}}}\hphantom{{\textbf{{{fraction}}}}}"),
        };
        let [whole, fraction] = match self.standing {
            Standing::Best => [
                format!(r"\textbf{{\boldmath {whole}}}"),
                format!(r"\textbf{{{fraction}}}"),
            ],
            Standing::Second => [underlined(whole), padded(underlined(fraction))],
            Standing::Other => [whole.to_owned(), padded(fraction.to_owned())],
        };
        let spread = self
            .spread
            .iter()
            .map(|spread| format!(r"${{}}\pm{{}}${spread}"));
        format!("{whole} & {fraction}{}", spread.collect::<String>())
    }
}

/// The line lies at one depth, whatever the signs above it.
pub(crate) fn underlined(text: &str) -> String {
    format!(r"\underline{{\smash{{{text}}}}}")
}

/// A difference, with its sign. One that prints as zero has none.
pub(crate) fn signed(number: &str) -> String {
    match number.strip_prefix('-') {
        Some(unsigned) => format!("$-${unsigned}"),
        None if number.contains(|digit| ('1'..='9').contains(&digit)) => format!("$+${number}"),
        None => number.to_owned(),
    }
}

/// A whole table.
pub(crate) struct Grid {
    pub columns: Vec<GridColumn>,
    /// Each row's cells, and whether a rule stands above it.
    pub rows: Vec<(Vec<String>, bool)>,
    /// In place of the columns' own letters.
    pub layout: Option<String>,
    pub is_long: bool,
}

impl GridColumn {
    fn width(&self) -> usize {
        if self.align.is_some() { 1 } else { 2 }
    }

    /// `text` as a cell that takes the whole column.
    pub(crate) fn whole_cell(&self, text: &str) -> String {
        match self.align {
            Some(_) => text.to_owned(),
            None => format!(r"\multicolumn{{2}}{{c}}{{{text}}}"),
        }
    }
}

impl Grid {
    /// The row of headings at this level from the top, with a rule below each.
    fn span_row(&self, level: usize) -> String {
        let mut cells = Vec::new();
        let mut rules = String::new();
        let mut first = 1;
        let shares = |one: &GridColumn, other: &GridColumn| {
            one.spans.len() > level && one.spans.get(..=level) == other.spans.get(..=level)
        };
        for run in self.columns.chunk_by(shares) {
            let width: usize = run.iter().map(GridColumn::width).sum();
            cells.push(match run[0].spans.get(level) {
                Some(heading) => {
                    rules += &format!(r"\cmidrule(lr){{{first}-{}}}", first + width - 1);
                    format!(r"\multicolumn{{{width}}}{{c}}{{{heading}}}")
                }
                None => run[0].whole_cell(""),
            });
            first += width;
        }
        format!("{} \\\\\n{rules}\n", cells.join(" & "))
    }

    /// Its TeX.
    pub(crate) fn tex(&self) -> String {
        let letters = |column: &GridColumn| column.align.map_or("r@{}l".to_owned(), String::from);
        let layout = self
            .layout
            .clone()
            .unwrap_or_else(|| self.columns.iter().map(letters).collect());
        let (kind, repeat) = if self.is_long {
            ("longtable", "\\endhead\n")
        } else {
            ("tabular", "")
        };
        let levels = self
            .columns
            .iter()
            .map(|column| column.spans.len())
            .max()
            .unwrap_or(0);
        let spans: String = (0..levels).map(|level| self.span_row(level)).collect();
        let headings = Vec::from_iter(
            self.columns
                .iter()
                .map(|column| column.whole_cell(&column.heading)),
        );
        let mut tex = format!(
            "\\begin{{{kind}}}{{{layout}}}\n\\toprule\n{spans}{} \\\\\n\\midrule\n{repeat}",
            headings.join(" & ")
        );
        for (cells, has_rule) in &self.rows {
            tex.extend(has_rule.then_some("\\midrule\n"));
            tex += &format!("{} \\\\\n", cells.join(" & "));
        }
        format!("{tex}\\bottomrule\n\\end{{{kind}}}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_spans_the_columns_of_tex_that_its_neighbours_take() {
        let column = |span: &[&str], align| GridColumn {
            heading: String::new(),
            spans: span.iter().map(|span| span.to_string()).collect(),
            align,
        };
        let columns = vec![
            column(&[], Some('l')),
            column(&["A"], None),
            column(&["A"], Some('r')),
        ];
        let grid = Grid {
            columns,
            rows: Vec::new(),
            layout: None,
            is_long: false,
        };
        assert_eq!(
            grid.span_row(0),
            " & \\multicolumn{3}{c}{A} \\\\\n\\cmidrule(lr){2-4}\n"
        );
    }

    #[test]
    fn a_difference_of_zero_has_no_sign() {
        assert_eq!(
            ["0.2", "-0.2", "0.0"].map(signed),
            ["$+$0.2", "$-$0.2", "0.0"]
        );
    }
}
