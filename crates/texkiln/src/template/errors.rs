//! Turns Tera's errors into diagnostics at the line that the author wrote.

use crate::base::diagnostic::Diagnostic;
use regex_lite::Regex;
use std::sync::LazyLock;
use tera::ErrorKind;

const LITERAL_HINT: &str = "if `<<`, `<%` or `<#` is meant as text, write it as `<< \"<<\" | safe >>`, \
                            or put the passage between `<% raw %>` and `<% endraw %>`";

/// Tera reports unknown filters, functions and components only as finished text.
static REPORT: LazyLock<Regex> = LazyLock::new(|| crate::base::text::pattern(r"error: (.*)\n\s*--> (.*):(\d+):\d+"));

pub const FILTERS: &str = "abs capitalize ceil column confidence_interval correlation date default exp first fixed float floor get group_by indent int \
    join keys last length linear_fit ln log10 lower max mean median min nth p_value pairs percent pluralize plus_minus quantile replace reverse \
    round safe scientific sem set_notation significant sort split sqrt stdev str sum thousands title trim truncate \
    unique upper values wordcount";

/// The template's name and line, where Tera gives them.
pub fn place(error: &tera::Error) -> Option<(String, usize)> {
    match error.kind() {
        ErrorKind::SyntaxError(report) | ErrorKind::RenderingError(report) => {
            Some((report.filename().to_owned(), report.span().start_line))
        }
        ErrorKind::CircularInclude { tpl, .. } | ErrorKind::CircularExtend { tpl, .. } => Some((tpl.clone(), 1)),
        ErrorKind::MissingParent { current, .. } => Some((current.clone(), 1)),
        _ => REPORT.captures(&error.to_string()).and_then(|found| Some((found[2].to_owned(), found[3].parse().ok()?))),
    }
}

pub fn is_syntax_error(error: &tera::Error) -> bool {
    matches!(error.kind(), ErrorKind::SyntaxError(_))
}

/// The message and hint, without a place. `names` are the variables and functions in reach.
pub fn explain(error: &tera::Error, names: &[String], in_template: bool) -> Diagnostic {
    let whole = error.to_string();
    let message = match error.kind() {
        ErrorKind::SyntaxError(report) | ErrorKind::RenderingError(report) => report.message(),
        _ => REPORT.captures(&whole).and_then(|found| found.get(1)).map_or(whole.as_str(), |found| found.as_str()),
    };
    let name = message.split('`').nth(1).unwrap_or_default();
    if let Some((message, hint)) = message.split_once(". Hint: ") {
        Diagnostic::error(message).culprit(name).hint(hint)
    } else if message.starts_with("Variable `") {
        Diagnostic::error(format!("`{name}` is not defined")).suggest(name, names)
    } else if let Some((_, fields)) = message.split_once(" Available fields: ") {
        Diagnostic::error(format!("there is no field `{name}`")).suggest(name, fields.split(", "))
    } else if message.starts_with("Unknown filter") {
        Diagnostic::error(message).suggest(name, FILTERS.split(' '))
    } else if message.starts_with("Unknown function") {
        Diagnostic::error(message).suggest(name, names)
    } else if is_syntax_error(error) && in_template {
        Diagnostic::error(message.replace("%}", "`%>`").replace("}}", "`>>`")).hint(LITERAL_HINT)
    } else if is_syntax_error(error) {
        Diagnostic::error(format!("this is not a valid expression: {message}"))
            .hint("write a Tera expression without `<< >>`; text needs its own quotes, as in '\"text\"'")
    } else {
        Diagnostic::error(message).hint("docs/templates.md in texkiln's repository lists every filter and function")
    }
}
