//! Checks a claim, and shows the values that made it false.

use crate::evaluator::Evaluator;
use crate::mentions::Mentions;
use crate::tokens::{Token, TokenKind, tokenize};
use tera::Value;
use texkiln_base::diagnostic::{Error, Result};
use texkiln_data::value;
use texkiln_manifest::paper::Claim;

/// The claim is evaluated once for each row of a table of at most this length.
const MOST_TRIED_ROWS: usize = 5000;
const MOST_SHOWN_ROWS: usize = 20;

const JOINERS: [&str; 13] = [
    "and", "or", "not", "in", "is", "if", "else", "==", "!=", "<", ">", "<=", ">=",
];

/// What a claim is about, which decides how early it can be checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Parameters,
    /// Data, values or the results of functions.
    Results,
}

fn subject_of(expression: &str) -> Subject {
    let mentions = Mentions::of(expression);
    let is_about_parameters =
        mentions.functions.is_empty() && mentions.roots().all(|name| name == "params");
    if is_about_parameters {
        Subject::Parameters
    } else {
        Subject::Results
    }
}

/// Checks the manifest's claims about `subject`, and fails with all that are false.
pub fn check_all(evaluator: &Evaluator, subject: Subject) -> Result<()> {
    let claims = evaluator
        .manifest
        .claims
        .iter()
        .filter(|claim| subject_of(claim.holds.get_ref()) == subject);
    Error::gather(claims.map(|claim| check(evaluator, claim))).map(drop)
}

fn check(evaluator: &Evaluator, claim: &Claim) -> Result<()> {
    let expression = claim.holds.get_ref();
    let line = evaluator.manifest.line_of(&claim.holds);
    let verdict = evaluator.evaluate(expression, line)?;
    let problem = |message: String| evaluator.manifest.error_at(&claim.holds, message);
    match value::numeric(&verdict).as_bool() {
        Some(true) => Ok(()),
        Some(false) => {
            let mut problem = problem(format!("this claim is false: {}", claim.says))
                .details(evidence(evaluator, expression, line));
            problem.rows = failing_rows(evaluator, expression, line);
            Err(problem
                .hint(
                    "correct the data or the parameter, or else the claim and the \
                 prose that makes it",
                )
                .into())
        }
        None => {
            let message = format!(
                "a claim must be true or false, but this is {}",
                value::describe(&verdict)
            );
            Err(problem(message)
                .hint("compare it with something, as in `runs | length == 3`")
                .into())
        }
    }
}

/// The rows that make a claim false, as a table with a header. Each of them fails by itself, and the
/// claim does not fail without them.
fn failing_rows(evaluator: &Evaluator, expression: &str, line: usize) -> Vec<Vec<String>> {
    let among = |name: &str| {
        let all = evaluator.evaluate(name, line).ok()?;
        let all = all.as_array().filter(|all| all.len() <= MOST_TRIED_ROWS)?;
        let fails = |rows: Vec<Value>| {
            let place = (&*evaluator.manifest.file, line);
            let verdict = evaluator.evaluate_with(expression, place, Some((name, rows.into())));
            verdict.is_ok_and(|verdict| value::numeric(&verdict).as_bool() == Some(false))
        };
        let rows = all.iter().cloned().zip(1usize..);
        let (failing, rest): (Vec<_>, Vec<_>) = rows.partition(|(row, _)| fails(vec![row.clone()]));
        let columns: Vec<_> = failing.first()?.0.as_map()?.keys().collect();
        if fails(rest.into_iter().map(|(row, _)| row).collect()) {
            return None;
        }
        let header = [format!("row of {name}")]
            .into_iter()
            .chain(columns.iter().map(ToString::to_string));
        let mut table = vec![header.collect()];
        for (row, number) in failing.iter().take(MOST_SHOWN_ROWS) {
            let cells = columns.iter().map(|column| {
                let cell = row.as_map().and_then(|row| row.get(*column));
                cell.map_or(String::new(), |cell| {
                    value::text(cell).unwrap_or_else(|_| value::describe(cell))
                })
            });
            table.push([number.to_string()].into_iter().chain(cells).collect());
        }
        let more = failing.len().saturating_sub(MOST_SHOWN_ROWS);
        table.extend((more > 0).then(|| vec![format!("{more} more")]));
        Some(table)
    };
    Mentions::of(expression)
        .roots()
        .find_map(among)
        .unwrap_or_default()
}

/// The value of each part of an expression, one to a line.
fn evidence(evaluator: &Evaluator, expression: &str, line: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for part in parts(&tokenize(expression, None).0)
        .into_iter()
        .chain(Mentions::of(expression).variables)
    {
        // A part may be no expression by itself, like the variable of a list comprehension.
        let shown = evaluator
            .evaluate(&part, line)
            .map(|value| format!("{part} = {}", value::describe(&value)));
        lines.extend(shown.ok().filter(|shown| !lines.contains(shown)));
    }
    lines.join("\n")
}

/// The operands of the comparisons and logic in an expression, and what each pipes into a filter.
fn parts(tokens: &[Token]) -> Vec<String> {
    let mut parts = Vec::new();
    for operand in split_outside_brackets(tokens, &JOINERS) {
        let piped = split_outside_brackets(operand, &["|"])
            .first()
            .copied()
            .unwrap_or_default();
        for part in [operand, piped]
            .into_iter()
            .filter(|part| part.iter().any(|token| token.kind == TokenKind::Word))
        {
            let text: String = part
                .iter()
                .flat_map(|token| [if token.space.is_empty() { "" } else { " " }, token.text])
                .collect();
            parts.push(text.trim().to_owned());
        }
    }
    parts
}

fn split_outside_brackets<'a>(
    tokens: &'a [Token<'a>],
    separators: &[&str],
) -> Vec<&'a [Token<'a>]> {
    let mut depth = 0;
    let is_separator = |token: &Token| {
        depth += i32::from(["(", "[", "?[", "{"].contains(&token.text))
            - i32::from([")", "]", "}"].contains(&token.text));
        depth == 0 && separators.contains(&token.text)
    };
    tokens.split(is_separator).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::evaluator;

    fn checked(holds: &str) -> Result<()> {
        let claim = format!("[params]\nmost = 1\n[[claims]]\nsays = 'S'\nholds = '{holds}'");
        check_all(&evaluator("x\n1\n2\n", &claim), Subject::Results)
    }

    #[test]
    fn a_claim_that_calls_a_function_waits_for_the_data() {
        assert_eq!(subject_of("params.n > 0"), Subject::Parameters);
        assert_eq!(subject_of("solve(n=params.n) > 0"), Subject::Results);
    }

    #[test]
    fn a_false_claim_shows_both_sides() {
        assert!(checked("d | length > params.most").is_ok());
        let details = checked("d | length <= params.most")
            .unwrap_err()
            .diagnostics()[0]
            .details
            .clone();
        assert_eq!(
            details.unwrap(),
            "d | length = 2\nd = [{x: 1}, {x: 2}]\nparams.most = 1"
        );
    }

    #[test]
    fn the_rows_that_fail_are_found_however_the_claim_is_put() {
        let rows = |holds| checked(holds).unwrap_err().diagnostics()[0].rows.clone();
        for holds in [
            "d | max(column=\"x\") < 2",
            "[r for r in d if r.x > 1] | length == 0",
            "[r for r in d if r.x < 2] | length == d | length",
        ] {
            assert_eq!(rows(holds), [["row of d", "x"], ["2", "2"]], "{holds}");
        }
        assert!(rows("d | length == 3").is_empty());
    }

    #[test]
    fn a_number_is_no_claim_even_if_it_is_not_zero() {
        assert!(
            checked("d | length")
                .unwrap_err()
                .to_string()
                .contains("must be true or false")
        );
    }
}
