//! Where a figure starts and ends in the source.

use crate::commands::{Role, has_role};
use crate::source::{self, TexCommand, commands};

/// The offset just past the figure that `command` starts, if it starts one. `code` is what it was
/// found in.
pub fn end_of(command: &TexCommand, code: &str) -> Option<usize> {
    let end = match command.name {
        "cachedfigure" => command.argument()?.1,
        "tikz" => end_of_inline(code, code.len() - command.rest.len())?,
        "begin" => {
            let name = source::group(command.rest)
                .filter(|name| has_role(name, Role::PictureEnvironment))?;
            let inside = &code[command.start..];
            let mut depth = 0;
            let last = commands(inside).find(|other| {
                depth += i32::from(other.is("begin", name)) - i32::from(other.is("end", name));
                depth == 0 || other.depth < 0
            });
            command.start + last.filter(|last| last.depth == 0)?.argument()?.1
        }
        _ => return None,
    };
    Some(end)
}

/// `\tikz[options]{…}`, or `\tikz[options]\draw … ;`.
fn end_of_inline(code: &str, mut at: usize) -> Option<usize> {
    let skip_space = |at: usize| code.len() - code[at..].trim_start().len();
    at = skip_space(at);
    if code[at..].starts_with('[') {
        at = skip_space(at + 2 + source::option_length(&code[at + 1..])?);
    }
    if let Some(inside) = source::group(&code[at..]) {
        return Some(at + inside.len() + 2);
    }
    commands(&code[at..])
        .next()
        .filter(|first| first.start == 0 && has_role(first.name, Role::TikzPath))?;
    loop {
        at += code.get(at..)?.find([';', '{', '}', '\\'])?;
        at += match code.as_bytes()[at] {
            b';' => return Some(at + 1),
            b'{' => source::group(&code[at..])?.len() + 2,
            b'\\' => 1 + code[at + 1..].chars().next()?.len_utf8(),
            _ => return None,
        };
    }
}

/// Whether a picture in a macro is worth caching. A small one is drawn as fast as it is looked up.
pub(crate) fn is_costly(code: &str) -> bool {
    code.len() > 400
        || [r"\foreach", r"\addplot", "plot ", r"\input"]
            .iter()
            .any(|word| code.contains(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn figure(code: &str) -> Option<&str> {
        end_of(&TexCommand::at(code, 0), code).map(|end| &code[..end])
    }

    #[test]
    fn an_inline_picture_ends_at_its_own_semicolon() {
        assert_eq!(
            figure(r"\tikz[x]\node{a;}\;; b;"),
            Some(r"\tikz[x]\node{a;}\;;")
        );
    }

    #[test]
    fn a_picture_inside_a_picture_belongs_to_the_outer_one() {
        let nested = r"\begin{forest}\begin{forest}\end{forest}\end{forest}";
        assert_eq!(figure(&format!("{nested} after")), Some(nested));
        assert_eq!(
            figure(r"\begin{forest}}{\end{forest}"),
            Some(r"\begin{forest}}{\end{forest}")
        );
        assert_eq!(figure(r"\begin{forest} never ended"), None);
    }
}
