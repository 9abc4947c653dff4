//! Turns the errors that Tera itself raises into diagnostics. Those of our own filters never become
//! text.

use crate::mentions::Mentions;
use regex_lite::Regex;
use std::sync::LazyLock;
use tera::ErrorKind;
use texkiln_base::diagnostic::{Diagnostic, Error};
use texkiln_base::text::pattern;
use texkiln_data::problem::ExpressionError;

const LITERAL_HINT: &str = "if `<<`, `<%` or `<#` is meant as text, write it as `<< \"<<\" | \
     safe >>`, or put the passage between `<% raw %>` and `<% endraw %>`";

/// The layout of a finished report, which is all that Tera gives for a call of something that it
/// lacks.
static REPORT: LazyLock<Regex> = LazyLock::new(|| pattern(r"error: (.*)\n\s*--> (.*):(\d+):\d+"));

/// The filters that are suggested for a misspelt one.
pub const FILTERS: &str = "abs capitalize ceil column confidence_interval correlation date default \
    exp first fixed float floor get group_by indent int join keys last length linear_fit ln log10 \
    lower max mean median min nth p_value pairs percent pluralize plus_minus quantile replace \
    reverse round rows safe scientific sem set_notation significant sort split sqrt stdev str sum \
    thousands title trim truncate unique upper values wordcount";

/// What Tera was given to run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TeraInput {
    Template,
    /// An expression from the manifest.
    Expression,
}

/// The template's name and line, where Tera gives them.
pub(crate) fn place(error: &tera::Error) -> Option<(String, usize)> {
    match error.kind() {
        ErrorKind::SyntaxError(report) | ErrorKind::RenderingError(report) => {
            Some((report.filename().to_owned(), report.span().start_line))
        }
        ErrorKind::CircularInclude { tpl, .. } | ErrorKind::CircularExtend { tpl, .. } => {
            Some((tpl.clone(), 1))
        }
        ErrorKind::MissingParent { current, .. } => Some((current.clone(), 1)),
        _ => REPORT
            .captures(&error.to_string())
            .and_then(|found| Some((found[2].to_owned(), found[3].parse().ok()?))),
    }
}

/// Whether Tera could not parse its input.
pub(crate) fn is_syntax_error(error: &tera::Error) -> bool {
    matches!(error.kind(), ErrorKind::SyntaxError(_))
}

/// Tera's message with a hint, and without a place.
///
/// `mentions` are the names in its input, and `names` are the variables and functions that exist
/// there.
pub(crate) fn explain(
    error: &tera::Error,
    input: TeraInput,
    mentions: &Mentions,
    names: &[String],
) -> Error {
    // Tera quotes the name that it stumbled over. What kind of name that is, the input's own tokens
    // tell.
    let quotes = |message: &str, name: &str| message.contains(&format!("`{name}`"));
    match (error.kind(), input) {
        (ErrorKind::SyntaxError(report), TeraInput::Template) => {
            Diagnostic::error(report.message().replace("%}", "`%>`").replace("}}", "`>>`"))
                .hint(LITERAL_HINT)
                .into()
        }
        (ErrorKind::SyntaxError(report), TeraInput::Expression) => {
            let problem = Diagnostic::error(format!(
                "this is not a valid expression: {}",
                report.message()
            ));
            problem
                .hint(
                    "write a Tera expression without `<< >>`; text needs its own quotes, \
                 as in '\"text\"'",
                )
                .into()
        }
        (ErrorKind::RenderingError(report), _) => {
            let is_unknown = |root: &&str| {
                quotes(report.message(), root) && !names.iter().any(|name| name == root)
            };
            let unknown = mentions
                .roots()
                .find(is_unknown)
                .map(|root| ExpressionError::Undefined(root.to_owned()));
            unknown
                .unwrap_or_else(|| ExpressionError::new(report.message()))
                .into_error(names)
        }
        _ => {
            let whole = error.to_string();
            let message = REPORT
                .captures(&whole)
                .and_then(|found| found.get(1))
                .map_or(whole.as_str(), |found| found.as_str());
            if let Some(function) = mentions
                .functions
                .iter()
                .find(|name| quotes(message, name) && !names.contains(name))
            {
                Diagnostic::error(message).suggest(function, names).into()
            } else if let Some(filter) = mentions.filters.iter().find(|name| quotes(message, name))
            {
                Diagnostic::error(message)
                    .suggest(filter, FILTERS.split(' '))
                    .into()
            } else {
                ExpressionError::new(message).into_error(names)
            }
        }
    }
}
