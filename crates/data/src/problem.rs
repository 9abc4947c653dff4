//! What can go wrong in a template or an expression, as a type. Tera's own errors hold only text.

use texkiln_base::diagnostic::{Diagnostic, Error};

/// The result of a filter, a function, or an operation on a cell.
pub type ExpressionResult<T> = Result<T, ExpressionError>;

/// Why an expression has no value.
#[derive(Debug)]
pub enum ExpressionError {
    /// A problem at the expression itself. It has no place yet.
    Here(Box<Diagnostic>),
    /// A variable of this name is not defined. The evaluator knows which names are, and suggests
    /// one.
    Undefined(String),
    /// A problem with a file that the expression reads.
    Elsewhere(Error),
}

impl ExpressionError {
    /// A problem at the expression, with no hint.
    pub fn new(message: impl Into<String>) -> Self {
        Diagnostic::error(message).into()
    }

    /// A problem at the expression, and what to do about it.
    pub fn with_hint(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Diagnostic::error(message).hint(hint).into()
    }

    /// The same, with `context` before its message.
    pub fn within(self, context: &str) -> Self {
        match self {
            Self::Here(problem) => problem.within(context).into(),
            other => other,
        }
    }

    /// The error for the author. A misspelt variable is compared with `names`.
    pub fn into_error(self, names: &[String]) -> Error {
        match self {
            Self::Here(problem) => problem
                .or_hint(
                    "docs/templates.md in texkiln's repository lists every filter and function",
                )
                .into(),
            Self::Undefined(name) => Diagnostic::error(format!("`{name}` is not defined"))
                .suggest(&name, names)
                .into(),
            Self::Elsewhere(error) => error,
        }
    }
}

impl From<Diagnostic> for ExpressionError {
    fn from(problem: Diagnostic) -> Self {
        Self::Here(Box::new(problem))
    }
}

impl From<Error> for ExpressionError {
    fn from(error: Error) -> Self {
        Self::Elsewhere(error)
    }
}

impl From<tera::Error> for ExpressionError {
    fn from(error: tera::Error) -> Self {
        Self::new(error.to_string())
    }
}
