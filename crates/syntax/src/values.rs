//! The commands that print a computed value: `\val{name}` and `\valof{expression}`.
//!
//! An expression in place is a value too. Its name is the expression after an equals sign, which no
//! name in the manifest can start with.

use crate::parse::{TexCommand, commands, group};

/// The name of the value that `command` prints, and the offset just past its argument.
pub fn printed_by(command: &TexCommand) -> Option<(String, usize)> {
    match command.name {
        "val" => command.argument().map(|(name, end)| (name.to_owned(), end)),
        "valof" => {
            let from = command.rest.trim_start();
            let written = group(from)?;
            let end = command.end() + command.rest.len() - from.len() + written.len() + 2;
            Some((name_for(written), end))
        }
        _ => None,
    }
}

/// TeX reads any run of white space as one space.
fn name_for(expression: &str) -> String {
    let mut name = String::from("=");
    for c in expression.chars() {
        if !c.is_ascii_whitespace() {
            name.push(c);
        } else if !name.ends_with(' ') {
            name.push(' ');
        }
    }
    name
}

/// The names of all values that `code` prints.
pub fn names_in(code: &str) -> impl Iterator<Item = String> {
    commands(code).filter_map(|command| Some(printed_by(&command)?.0))
}

/// The expression that `name` stands for, if it is one in place.
pub fn expression_of(name: &str) -> Option<&str> {
    name.strip_prefix('=')
}

/// The command that prints the value `name`.
pub fn command_for(name: &str) -> String {
    match expression_of(name) {
        Some(expression) => format!(r"\valof{{{expression}}}"),
        None => format!(r"\val{{{name}}}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_expression_is_named_as_tex_reads_it() {
        let names = Vec::from_iter(names_in(
            "\\val{a} \\valof{b  |\n  f(x={'k': 1})} \\value{c}",
        ));
        assert_eq!(names, ["a", "=b | f(x={'k': 1})"]);
    }
}
