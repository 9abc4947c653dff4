//! What may name a file, a data set or a value.

const RESERVED: [&str; 17] = [
    "params", "values", "true", "false", "none", "null", "loop", "self", "and", "or", "not", "is",
    "in", "if", "else", "for", "break",
];

/// Whether `name` can be a file name for TeX, latexmk and arXiv alike.
pub fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
}

/// `name` with whatever [`is_plain_name`] rejects replaced.
pub fn plain_name(name: &str) -> String {
    let plain = name.replace(
        |c: char| !c.is_ascii_alphanumeric() && !"_-.".contains(c),
        "_",
    );
    if is_plain_name(&plain) {
        plain
    } else {
        format!("_{plain}")
    }
}

/// Whether templates can use `name`.
pub(crate) fn is_identifier(name: &str) -> bool {
    is_plain_name(name)
        && !name.contains(['-', '.'])
        && !name.starts_with(|c: char| c.is_ascii_digit())
        && !RESERVED.contains(&name)
}
