//! Headings and labels as TeX, with mathematics in them if the call has `math=true`.

use crate::escape;
use tera::{Kwargs, Value};
use texkiln_base::text::pattern;
use texkiln_data::problem::ExpressionResult;
use texkiln_data::value;

/// The commands that a formula in the data may use, besides the Greek letters and common signs.
const HARMLESS: &str = "mathrm mathbf mathit mathcal mathsf mathbb text hat bar tilde vec frac sqrt \
    log ln exp min max sin cos top star ast prime circ le ge to dagger";

/// Who wrote a text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writer {
    /// It stands in the template.
    Author,
    /// It is a cell or the name of a column, and so must not run.
    Data,
}

fn is_harmless(formula: &str) -> bool {
    let commands = pattern(r"\\([a-zA-Z]+|.?)");
    let is_known = |name: &str| {
        HARMLESS
            .split(' ')
            .chain([",", ";", "%"])
            .any(|known| known == name)
            || escape::is_math_symbol(name)
    };
    let mut depth = 0;
    let rest = commands.replace_all(formula, " ");
    let never_closes_early = rest.chars().all(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        depth >= 0
    });
    commands.captures_iter(formula).all(|found| is_known(&found[1]))
        && never_closes_early
        && depth == 0
        // `^^` spells any character.
        && !rest.contains("^^")
        && rest.chars().all(|c| c.is_ascii_alphanumeric() || " ^_{}+-=<>()[]|/*.,:;!'".contains(c))
}

fn with_formulas(text: &str, writer: Writer) -> String {
    let pieces: Vec<&str> = text.split('$').collect();
    let formulas = || pieces.iter().skip(1).step_by(2);
    let is_allowed =
        |formula: &&str| !formula.is_empty() && (writer == Writer::Author || is_harmless(formula));
    if pieces.len().is_multiple_of(2) || !formulas().all(is_allowed) {
        return escape::escape(text);
    }
    let piece = |(index, piece): (usize, &&str)| match index % 2 {
        0 => escape::escape(piece),
        _ => format!("${piece}$"),
    };
    pieces.iter().enumerate().map(piece).collect()
}

/// What `label` prints as.
pub fn tex(label: &Value, writer: Writer, args: &Kwargs) -> ExpressionResult<String> {
    if label.is_safe() || !args.get("math")?.unwrap_or(false) {
        return escape::tex(label);
    }
    Ok(with_formulas(&value::text(label)?, writer))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_stands_between_dollars_is_mathematics() {
        assert_eq!(
            with_formulas(r"a_b $\own_1$ 5%", Writer::Author),
            r"a\_b $\own_1$ 5\%"
        );
        assert_eq!(with_formulas("costs $5", Writer::Author), r"costs \$5");
    }

    #[test]
    fn a_formula_in_the_data_can_run_nothing() {
        assert_eq!(
            with_formulas(r"$\hat\beta_{1}^2$", Writer::Data),
            r"$\hat\beta_{1}^2$"
        );
        for text in [
            r"$\input{x}$",
            "$^^5cinput$",
            "$a}{b$",
            "$a&b$",
            "$a%$",
            r"$a\$",
        ] {
            assert_eq!(with_formulas(text, Writer::Data), escape::escape(text));
        }
    }
}
