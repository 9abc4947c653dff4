//! A group of the source, and how the text inside it bears on later figures.

#[derive(Clone, PartialEq)]
pub enum Closer {
    Brace,
    End(String),
    Math,
}

/// How the text inside a group counts.
#[derive(Clone, Copy, Default)]
pub struct Manner {
    /// All of it is lasting, as the argument of an unknown command is.
    pub is_lasting: bool,
    /// Something unknown gets it, and might print or rewrite a mark.
    pub is_opaque: bool,
    pub is_math: bool,
    /// It is the argument of a text command, where a length is only read.
    pub is_argument: bool,
}

pub struct Scope {
    pub closer: Closer,
    pub manner: Manner,
    /// What holds until it closes.
    pub settings: String,
    /// How a further argument of the same command counts.
    pub next_argument: Option<Manner>,
}
