//! The groups that are open at a point of the source, and how the text inside them bears on later
//! figures.

/// What ends a group.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Closer {
    Brace,
    /// The `\end` of this environment.
    End(String),
    /// A single `$`.
    InlineMath,
    /// `$$`, `\)` or `\]`.
    OtherMath,
}

/// How the text inside a group counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Treatment {
    /// All of it may change a later figure, as the argument of an unknown command may.
    pub is_lasting: bool,
    /// An unknown command gets it, and might print or rewrite a mark that texkiln put there.
    pub is_opaque: bool,
    pub is_math: bool,
    /// It is the argument of a text command, where a length is only read.
    pub is_argument: bool,
}

/// One open group.
pub(super) struct Scope {
    pub closer: Closer,
    pub treatment: Treatment,
    /// The declarations that hold until it closes.
    pub settings: String,
    /// How a further argument of the same command counts.
    pub next_argument: Option<Treatment>,
}

impl Scope {
    /// A group that is no argument.
    pub(super) fn new(closer: Closer, treatment: Treatment) -> Self {
        Self {
            closer,
            treatment,
            settings: String::new(),
            next_argument: None,
        }
    }
}

/// The index among the open `scopes` of the one that `closer` ends.
///
/// An environment may open in one argument and close in another, so nothing outside the innermost
/// braces is reached.
pub(crate) fn ended_by(scopes: &[Scope], closer: &Closer) -> Option<usize> {
    let innermost_brace = scopes
        .iter()
        .rposition(|scope| scope.closer == Closer::Brace)
        .unwrap_or(0);
    scopes
        .iter()
        .rposition(|scope| scope.closer == *closer)
        .filter(|&index| index >= innermost_brace)
}

/// The length of the sign that `code` starts with. `$$` is two signs if the first one ends a
/// formula.
pub(crate) fn dollar_length(scopes: &[Scope], code: &str) -> usize {
    let in_inline_math = scopes
        .last()
        .is_some_and(|scope| scope.closer == Closer::InlineMath);
    if code.starts_with("$$") && !in_inline_math {
        2
    } else {
        1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open(closers: &[Closer]) -> Vec<Scope> {
        closers
            .iter()
            .map(|closer| Scope::new(closer.clone(), Treatment::default()))
            .collect()
    }

    #[test]
    fn an_end_inside_braces_does_not_close_an_environment_outside_them() {
        let center = Closer::End("center".into());
        assert_eq!(
            ended_by(&open(&[center.clone(), Closer::Brace]), &center),
            None
        );
        assert_eq!(
            ended_by(&open(&[Closer::Brace, center.clone()]), &center),
            Some(1)
        );
    }

    #[test]
    fn two_formulas_side_by_side_are_no_display_whatever_the_first_has_set() {
        let mut scopes = open(&[Closer::InlineMath]);
        scopes[0].settings += r"\bf";
        assert_eq!(dollar_length(&scopes, "$$"), 1);
        assert_eq!(dollar_length(&[], "$$"), 2);
    }
}
