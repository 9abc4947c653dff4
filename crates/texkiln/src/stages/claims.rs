//! The claims stage: a false statement about the data stops the build, and shows its values.

use super::session::Session;
use crate::base::diagnostic::{Error, Result};
use crate::data::value;
use crate::manifest::paper::Claim;
use crate::template::engine::{Engine, mentions_of};
use crate::template::tokens::{Kind, Token, tokenize};

const JOINERS: [&str; 13] = ["and", "or", "not", "in", "is", "if", "else", "==", "!=", "<", ">", "<=", ">="];

/// Checks the claims about parameters alone, before anything is computed from a bad one.
pub fn check_parameters(session: &Session, engine: &Engine) -> Result<()> {
    check_where(session, engine, true)
}

/// Checks the claims that [`check_parameters`] left.
pub fn check_results(session: &Session, engine: &Engine) -> Result<()> {
    check_where(session, engine, false)
}

fn check_where(session: &Session, engine: &Engine, about_parameters: bool) -> Result<()> {
    let selected = session.manifest.claims.iter().filter(|claim| {
        let mentions = mentions_of(claim.holds.get_ref());
        about_parameters == (mentions.functions.is_empty() && mentions.roots().all(|name| name == "params"))
    });
    Error::gather(selected.map(|claim| check(session, engine, claim))).map(drop)
}

fn check(session: &Session, engine: &Engine, claim: &Claim) -> Result<()> {
    let (expression, line) = (claim.holds.get_ref(), session.manifest.line_of(&claim.holds));
    let verdict = engine.evaluate(expression, line)?;
    let problem = |message: String| session.manifest.error_at(&claim.holds, message);
    match verdict.as_bool() {
        Some(true) => Ok(()),
        None => {
            let message = format!("a claim must be true or false, but this is {}", value::describe(&verdict));
            Err(problem(message).hint("compare it with something, as in `runs | length == 3`").into())
        }
        Some(false) => {
            let mut parts: Vec<String> = Vec::new();
            collect_parts(&tokenize(expression, None).0, &mut parts);
            parts.extend(mentions_of(expression).variables);
            let mut evidence: Vec<String> = Vec::new();
            for part in parts {
                // A part may be no expression by itself, like the variable of a list comprehension.
                let shown = engine.evaluate(&part, line).map(|value| format!("{part} = {}", value::describe(&value)));
                evidence.extend(shown.ok().filter(|shown| !evidence.contains(shown)));
            }
            let problem = problem(format!("this claim is false: {}", claim.says)).details(evidence.join("\n"));
            Err(problem.hint("correct the data or the parameter, or else the claim and the prose that makes it").into())
        }
    }
}

/// The operands of the comparisons and logic in an expression, and what each pipes into a filter.
fn collect_parts(tokens: &[Token], parts: &mut Vec<String>) {
    let mut depth = 0;
    let mut at_top = |token: &Token, separators: &[&str]| {
        depth +=
            i32::from(["(", "[", "?[", "{"].contains(&token.text)) - i32::from([")", "]", "}"].contains(&token.text));
        depth == 0 && separators.contains(&token.text)
    };
    let operands: Vec<&[Token]> = tokens.split(|token| at_top(token, &JOINERS)).collect();
    for operand in operands {
        let piped = operand.split(|token| at_top(token, &["|"])).next().unwrap_or_default();
        for part in [operand, piped].into_iter().filter(|part| part.iter().any(|token| token.kind == Kind::Word)) {
            let text: String =
                part.iter().flat_map(|token| [if token.space.is_empty() { "" } else { " " }, token.text]).collect();
            parts.push(text.trim().to_owned());
        }
    }
}
