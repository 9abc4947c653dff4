//! Reads the summaries of single models, with a line for each term, as R, Stata and statsmodels print them.

use super::{Entry, entry};
use crate::numerals;
use texkiln_base::text::pattern;

const COLUMNS: [&str; 6] = ["estimate", "error", "statistic", "p", "ci_low", "ci_high"];
/// What is said of a whole model, and the words before that number.
const FITS: [(&str, &str); 3] = [
    ("Observations", r"No\. Observations:|Number of obs\s*="),
    ("R-squared", r"(?:Multiple |  |,|& |^)R-squared\s*[:=]"),
    ("Adjusted R-squared", r"Adj(?:\.|usted)? R-squared\s*[:=]"),
];

/// The number of columns, if `line` heads such a summary.
pub(super) fn width_under(line: &str) -> Option<usize> {
    let heading = r#"(?i)\b(?:coef\.?|coefficient|estimate)[\s",&]+std[. ]+err\S*[\s",&]+[tz]\b"#;
    let is_heading = line.to_lowercase().contains("err") && pattern(heading).is_match(line);
    is_heading.then(|| if line.contains('[') { 6 } else { 4 })
}

/// The entry of a line with `width` numbers after its term.
fn term_on(line: &str, width: usize, model: &str) -> Option<Entry> {
    let line = line
        .trim_end_matches(['*', '.', ' ', '\r'])
        .replace("< ", "<");
    let words = Vec::from_iter(
        line.split([' ', '\t', ',', '|', '"', '&'])
            .filter(|word| !word.is_empty()),
    );
    let (term, numbers) = words.split_at(words.len().checked_sub(width).filter(|at| *at > 0)?);
    let mut fields = entry([("model", model), ("term", &term.join(" "))]);
    for (column, number) in COLUMNS.into_iter().zip(numbers) {
        let (column, number) = number
            .strip_prefix('<')
            .map_or((column, *number), |bound| ("p_below", bound));
        numerals::parse(number)?;
        fields.insert(column, number.to_owned());
    }
    Some(fields)
}

/// The entries of all summaries in `lines`. Their models are numbered.
pub(super) fn entries(lines: &[String]) -> Vec<Entry> {
    let headings = lines
        .iter()
        .enumerate()
        .filter_map(|(index, line)| Some((index, width_under(line)?)));
    let mut entries = Vec::new();
    let mut places = Vec::new();
    for (heading, width) in headings {
        let model = format!("({})", places.len() + 1);
        let is_in_table = |line: &&String| {
            !line.trim().is_empty() && !line.starts_with('=') && width_under(line).is_none()
        };
        let body = Vec::from_iter(lines[heading + 1..].iter().take_while(is_in_table));
        let terms = body
            .iter()
            .enumerate()
            .filter_map(|(index, line)| Some((index, term_on(line, width, &model)?)));
        let (indexes, terms): (Vec<usize>, Vec<Entry>) = terms.unzip();
        entries.extend(terms);
        places.push((model, heading, heading + indexes.last().unwrap_or(&0)));
    }
    for (term, words) in FITS {
        let said = pattern(&format!(
            r"(?:{words})[\s,&]*(-?\d+(?:,\d{{3}})*(?:\.\d+)?(?:e-\d+)?)"
        ));
        for (index, line) in lines.iter().enumerate() {
            // R prints these after the terms, and the others before.
            let is_after = line.contains("Multiple R-squared");
            let own = match is_after {
                true => places.iter().rfind(|(_, _, end)| *end < index),
                false => places.iter().find(|(_, heading, _)| *heading > index),
            };
            if let Some((found, (model, ..))) = said.captures(line).zip(own) {
                entries.push(entry([
                    ("model", model),
                    ("term", term),
                    ("estimate", &found[1].replace(',', "")),
                ]));
            }
        }
    }
    entries
}
