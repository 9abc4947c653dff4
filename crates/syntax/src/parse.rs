//! Commands and their arguments, in TeX code from which the comments are gone.

/// The name of the command whose backslash came just before `text`.
pub(crate) fn command_name(text: &str) -> &str {
    let letters = text
        .bytes()
        .take_while(|byte| byte.is_ascii_alphabetic() || *byte == b'@')
        .count();
    &text[..if letters > 0 {
        letters
    } else {
        text.chars().next().map_or(0, char::len_utf8)
    }]
}

/// What is inside the braces that `text` starts with.
pub fn group(text: &str) -> Option<&str> {
    let inside = text.strip_prefix('{')?;
    let mut depth = 1;
    let mut escaped = false;
    let end = inside.bytes().position(|byte| {
        depth += if escaped {
            0
        } else {
            i32::from(byte == b'{') - i32::from(byte == b'}')
        };
        escaped = byte == b'\\' && !escaped;
        depth == 0
    })?;
    Some(&inside[..end])
}

/// How far it is to the `]` that ends an optional argument which `code` is the inside of.
pub fn option_length(code: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        at += code.get(at..)?.find([']', '{', '\\'])?;
        at += match code.as_bytes()[at] {
            b']' => return Some(at),
            b'{' => group(&code[at..])?.len() + 2,
            _ => 1 + command_name(&code[at + 1..]).len(),
        };
    }
}

/// How long the arguments in brackets and braces are that `code` starts with. One line end may part
/// two.
pub fn arguments_length(code: &str) -> usize {
    let mut length = 0;
    loop {
        let next = code[length..].trim_start();
        let gap = &code[length..code.len() - next.len()];
        let argument = group(next)
            .map(str::len)
            .or_else(|| option_length(next.strip_prefix('[')?));
        match argument.filter(|_| gap.matches('\n').count() < 2) {
            Some(inside) => length += gap.len() + inside + 2,
            None => return length,
        }
    }
}

/// `text` after a star and options in brackets, if it starts with those.
pub(crate) fn skip_options(text: &str) -> &str {
    let text = text.strip_prefix('*').unwrap_or(text);
    text.strip_prefix('[')
        .and_then(|options| options.split_once(']'))
        .map_or(text, |(_, after)| after)
}

/// One use of a command in some code.
#[derive(Clone, Copy)]
pub struct TexCommand<'a> {
    pub name: &'a str,
    /// The offset of its backslash.
    pub start: usize,
    /// All the code after its name.
    pub rest: &'a str,
    /// How many braces are open around it.
    pub depth: i32,
}

impl<'a> TexCommand<'a> {
    /// The command whose backslash is at the offset `start` of `code`. Its depth counts from there.
    pub fn at(code: &'a str, start: usize) -> Self {
        let name = command_name(&code[start + 1..]);
        Self {
            name,
            start,
            rest: &code[start + 1 + name.len()..],
            depth: 0,
        }
    }

    /// The offset just past its name.
    pub fn end(&self) -> usize {
        self.start + 1 + self.name.len()
    }
    /// The first argument in braces, after any options, and the offset just past it.
    pub fn argument(&self) -> Option<(&'a str, usize)> {
        let from = skip_options(self.rest.trim_start()).trim_start();
        group(from).map(|inside| {
            (
                inside,
                self.end() + self.rest.len() - from.len() + inside.len() + 2,
            )
        })
    }

    /// Whether it is the command `name` with this first argument.
    pub fn is(&self, name: &str, argument: &str) -> bool {
        self.name == name && self.argument().is_some_and(|(given, _)| given == argument)
    }

    /// The name of the command that follows, with or without braces: `x` in `\def\x` and
    /// `\renewcommand{\x}`.
    pub fn target(&self) -> Option<&'a str> {
        self.rest
            .trim_start_matches(['*', ' ', '{'])
            .strip_prefix('\\')
            .map(command_name)
    }
}

/// Every command in `code`, in order.
pub fn commands(code: &str) -> impl Iterator<Item = TexCommand<'_>> {
    let mut position = 0;
    let mut depth = 0;
    std::iter::from_fn(move || {
        loop {
            let start =
                position + memchr::memchr3(b'\\', b'{', b'}', &code.as_bytes()[position..])?;
            position = start + 1;
            match code.as_bytes()[start] {
                b'{' => depth += 1,
                b'}' => depth -= 1,
                _ => {
                    let name = command_name(&code[position..]);
                    position += name.len();
                    return Some(TexCommand {
                        name,
                        start,
                        rest: &code[position..],
                        depth,
                    });
                }
            }
        }
    })
}

/// What is in the braces right after `command`, if it has one of these names.
pub fn group_if<'a>(command: &TexCommand<'a>, names: &[&str]) -> Option<&'a str> {
    names.contains(&command.name).then(|| group(command.rest))?
}

/// The arguments of every use of one command.
pub fn arguments<'a>(code: &'a str, name: &'a str) -> impl Iterator<Item = &'a str> {
    commands(code)
        .filter(move |command| command.name == name)
        .filter_map(|command| Some(command.argument()?.0))
}

/// Where `\begin{document}` starts.
pub fn preamble_end(code: &str) -> Option<usize> {
    commands(code)
        .find(|command| command.depth == 0 && command.is("begin", "document"))
        .map(|command| command.start)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_escaped_brace_does_not_end_a_group() {
        assert_eq!(group(r"{a\}{b}\\}c}"), Some(r"a\}{b}\\"));
        assert_eq!(group("{open"), None);
    }

    #[test]
    fn arguments_end_at_an_empty_line() {
        assert_eq!(arguments_length("[a{]}]\n{b}\n\n{c}"), "[a{]}]\n{b}".len());
    }

    #[test]
    fn a_document_that_begins_inside_braces_does_not_end_the_preamble() {
        let code = r"\def\a{\begin{document}}\begin{document}";
        assert_eq!(preamble_end(code), code.rfind(r"\begin"));
    }
}
