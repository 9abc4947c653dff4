//! Reading LaTeX source without running it: comments, verbatim text, commands and their arguments.

use crate::base::diagnostic::Result;
use crate::base::files;
use std::ops::Range;
use std::path::{Path, PathBuf};

const VERBATIM_ENVIRONMENTS: [&str; 13] = [
    "verbatim",
    "Verbatim",
    "BVerbatim",
    "LVerbatim",
    "SaveVerbatim",
    "spverbatim",
    "lstlisting",
    "minted",
    "alltt",
    "filecontents",
    "tcblisting",
    "luacode",
    "semiverbatim",
];
const VERBATIM_DEFINERS: [&str; 4] =
    ["lstnewenvironment", "DefineVerbatimEnvironment", "newtcblisting", "CustomVerbatimEnvironment"];
const INCLUDERS: [&str; 5] = ["input", "include", "subfile", "InputIfFileExists", "cachedfigure"];

/// A source file's text. One that is not UTF-8 is held byte for character, and written back unharmed.
#[derive(Clone)]
pub struct Source {
    pub text: String,
    is_utf8: bool,
}

impl Source {
    pub fn read(file: &Path) -> Result<Self> {
        Ok(match String::from_utf8(files::read(file)?) {
            Ok(text) => Self { text: text.trim_start_matches('\u{feff}').to_owned(), is_utf8: true },
            Err(error) => {
                Self { text: error.as_bytes().iter().map(|&byte| char::from(byte)).collect(), is_utf8: false }
            }
        })
    }

    /// `text` in this file's encoding.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        if self.is_utf8 { text.into() } else { text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect() }
    }
}

/// The verbatim environments and short-verb characters that a paper defines for itself.
#[derive(Default)]
pub struct Verbatims {
    environments: Vec<String>,
    short_verbs: Vec<u8>,
}

impl Verbatims {
    pub fn learn(&mut self, text: &str) {
        let code = code(text);
        for command in commands(&code) {
            let argument = command.argument().map_or("", |(argument, _)| argument);
            if VERBATIM_DEFINERS.contains(&command.name) {
                self.environments.push(argument.to_owned());
            } else if ["MakeShortVerb", "DefineShortVerb"].contains(&command.name) {
                self.short_verbs.extend(argument.bytes().last().filter(u8::is_ascii_punctuation));
            } else if command.name == "lstMakeShortInline" {
                self.short_verbs.extend(skip_options(command.rest).bytes().next().filter(u8::is_ascii_punctuation));
            }
        }
    }

    /// The stretches of `text` that TeX does not read as commands, each with whether it is a comment.
    pub fn inert_stretches(&self, text: &str) -> Vec<(Range<usize>, bool)> {
        let (mut stretches, mut position) = (Vec::new(), 0);
        while let Some(&byte) = text.as_bytes().get(position) {
            let rest = || &text[position..];
            let (start, end) = match byte {
                b'%' => (position, position + rest().find(['\n', '\r']).unwrap_or(rest().len())),
                b'\\' => {
                    let after = position + 1 + command_name(&text[position + 1..]).len();
                    (after, after + self.verbatim_length(&text[position + 1..after], &text[after..]).unwrap_or(0))
                }
                _ if self.short_verbs.contains(&byte) => (position, position + delimited_length(rest()).unwrap_or(0)),
                _ => (position, position),
            };
            if start < end {
                stretches.push((start..end, byte == b'%'));
            }
            position = end.max(position + 1);
        }
        stretches
    }

    fn verbatim_length(&self, command: &str, rest: &str) -> Option<usize> {
        let from = |part: &str, length: usize| rest.len() - part.len() + length;
        let braced = |part: &str| group(part).map(|inside| from(part, inside.len() + 2));
        let delimited = |part: &str| braced(part).or_else(|| delimited_length(part).map(|length| from(part, length)));
        match command {
            // `\def\url#1{…}` defines the command, and does not use it.
            _ if rest.starts_with(['#', '}', '=']) && command != "verb" => None,
            "verb" => {
                delimited_length(rest.trim_start_matches('*')).map(|length| from(rest.trim_start_matches('*'), length))
            }
            "Verb" | "lstinline" | "spverb" => delimited(skip_options(rest)),
            "mintinline" => delimited(&rest[braced(skip_options(rest))?..]),
            "url" => delimited(rest).filter(|&end| {
                !rest.starts_with(['\\', '[', ' ']) && !rest[..end].contains(['\n', '#']) || rest.starts_with("{http")
            }),
            // A `%` that opens a line break inside a definition is a comment even here.
            "href" | "nolinkurl" | "path" | "doi" => {
                braced(skip_options(rest)).filter(|&end| !rest[..end].contains('\n'))
            }
            "begin" => {
                let name = group(rest)?;
                let known = VERBATIM_ENVIRONMENTS.contains(&name.trim_end_matches('*'))
                    || self.environments.iter().any(|own| own == name);
                known.then(|| rest.find(&format!("\\end{{{name}}}")))?
            }
            _ => None,
        }
    }
}

/// The length of `|text|`, for any delimiter, within one line.
fn delimited_length(text: &str) -> Option<usize> {
    let delimiter = text.chars().next()?;
    let inside = &text[delimiter.len_utf8()..];
    let end = inside.find([delimiter, '\n']).filter(|&end| inside[end..].starts_with(delimiter))?;
    Some(end + 2 * delimiter.len_utf8())
}

fn command_name(text: &str) -> &str {
    let letters = text.bytes().take_while(|byte| byte.is_ascii_alphabetic() || *byte == b'@').count();
    &text[..if letters > 0 { letters } else { text.chars().next().map_or(0, char::len_utf8) }]
}

/// What is inside the braces that `text` starts with.
pub fn group(text: &str) -> Option<&str> {
    let inside = text.strip_prefix('{')?;
    let (mut depth, mut escaped) = (1, false);
    let end = inside.bytes().position(|byte| {
        depth += if escaped { 0 } else { i32::from(byte == b'{') - i32::from(byte == b'}') };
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

/// How long the arguments in brackets and braces are that `code` starts with. One line end may part two.
pub fn arguments_length(code: &str) -> usize {
    let mut length = 0;
    loop {
        let next = code[length..].trim_start();
        let gap = &code[length..code.len() - next.len()];
        let argument = group(next).map(str::len).or_else(|| option_length(next.strip_prefix('[')?));
        match argument.filter(|_| gap.matches('\n').count() < 2) {
            Some(inside) => length += gap.len() + inside + 2,
            None => return length,
        }
    }
}

fn skip_options(text: &str) -> &str {
    let text = text.strip_prefix('*').unwrap_or(text);
    text.strip_prefix('[').and_then(|options| options.split_once(']')).map_or(text, |(_, after)| after)
}

/// `text` with comments and verbatim text blanked. Offsets and line numbers stay the same.
pub fn code(text: &str) -> String {
    let (mut code, mut copied) = (String::with_capacity(text.len()), 0);
    for (stretch, _) in Verbatims::default().inert_stretches(text) {
        code += &text[copied..stretch.start];
        code.extend(text[stretch.clone()].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
        copied = stretch.end;
    }
    code + &text[copied..]
}

#[derive(Clone, Copy)]
pub struct Command<'a> {
    pub name: &'a str,
    /// The offset of its backslash.
    pub start: usize,
    /// All the code after its name.
    pub rest: &'a str,
    /// How many braces are open around it.
    pub depth: i32,
}

impl<'a> Command<'a> {
    /// The first argument in braces, after any options, and the offset just past it.
    pub fn argument(&self) -> Option<(&'a str, usize)> {
        let from = skip_options(self.rest.trim_start()).trim_start();
        group(from)
            .map(|inside| (inside, self.start + 1 + self.name.len() + self.rest.len() - from.len() + inside.len() + 2))
    }

    pub fn is(&self, name: &str, argument: &str) -> bool {
        self.name == name && self.argument().is_some_and(|(given, _)| given == argument)
    }

    /// The name of the command that follows, with or without braces: `x` in `\def\x` and `\renewcommand{\x}`.
    pub fn target(&self) -> Option<&'a str> {
        self.rest.trim_start_matches(['*', ' ', '{']).strip_prefix('\\').map(command_name)
    }

    /// The file that it reads as TeX, and the offset just past its name.
    pub fn included(&self) -> Option<(&'a str, usize)> {
        let bare = || {
            let name = self.rest.strip_prefix(' ')?.split([' ', '\n', '\r', '\\', '}']).next()?;
            (self.name == "input").then_some((name, self.start + "\\input ".len() + name.len()))
        };
        let (name, end) = INCLUDERS.contains(&self.name).then(|| self.argument().or_else(bare))??;
        Some((name.trim().trim_matches('"'), end))
    }
}

pub fn commands(code: &str) -> impl Iterator<Item = Command<'_>> {
    let (mut position, mut depth) = (0, 0);
    std::iter::from_fn(move || {
        loop {
            let start = position + memchr::memchr3(b'\\', b'{', b'}', &code.as_bytes()[position..])?;
            position = start + 1;
            match code.as_bytes()[start] {
                b'{' => depth += 1,
                b'}' => depth -= 1,
                _ => {
                    let name = command_name(&code[position..]);
                    position += name.len();
                    return Some(Command { name, start, rest: &code[position..], depth });
                }
            }
        }
    })
}

/// The arguments of every use of one command.
pub fn arguments<'a>(code: &'a str, name: &'a str) -> impl Iterator<Item = &'a str> {
    commands(code).filter(move |command| command.name == name).filter_map(|command| Some(command.argument()?.0))
}

/// Where `\begin{document}` starts.
pub fn preamble_end(code: &str) -> Option<usize> {
    commands(code).find(|command| command.depth == 0 && command.is("begin", "document")).map(|command| command.start)
}

/// The file that TeX would read for `\input{name}`.
pub fn resolve(name: &str, search: &[PathBuf]) -> Option<PathBuf> {
    let candidates = [format!("{name}.tex"), name.to_owned()];
    let paths =
        search.iter().flat_map(|folder| candidates.iter().map(|candidate| files::normalize(&folder.join(candidate))));
    paths.into_iter().find(|path| path.is_file())
}

/// The files that `command` reads as TeX, each with the folder that names inside it start from.
/// `base` is that folder for the file in which the command stands.
pub fn files_named_by(command: &Command, base: &Path) -> Vec<(PathBuf, PathBuf)> {
    let two_arguments = || {
        let (folder, end) = command.argument()?;
        let rest = &command.rest[end - command.start - 1 - command.name.len()..];
        Some((folder, group(rest.trim_start())?))
    };
    let named = match command.name {
        "usepackage" | "RequirePackage" => {
            let names = command.argument().map_or("", |(names, _)| names).split(',');
            return names.map(|name| (format!("{}.sty", name.trim()).into(), base.to_owned())).collect();
        }
        "import" | "inputfrom" | "includefrom" => two_arguments().map(|(folder, name)| (name, PathBuf::from(folder))),
        "subimport" | "subinputfrom" | "subincludefrom" => {
            two_arguments().map(|(folder, name)| (name, base.join(folder)))
        }
        "cachedfigure" => None,
        _ => command.included().map(|(name, _)| (name, base.to_owned())),
    };
    named.filter(|(name, _)| !name.is_empty()).map(|(name, base)| (name.into(), base)).into_iter().collect()
}

/// The files that `code` includes, directly or not, each with its own code.
pub fn included_files(code: &str, search: &[PathBuf], with_figures: bool) -> Vec<(PathBuf, String)> {
    let names_in = |code: &str| -> Vec<PathBuf> {
        let followed = commands(code).filter(|command| with_figures || command.name != "cachedfigure");
        followed.filter_map(|command| resolve(command.included()?.0, search)).collect()
    };
    let (mut found, mut pending): (Vec<(PathBuf, String)>, _) = (Vec::new(), names_in(code));
    while let Some(file) = pending.pop() {
        if !found.iter().any(|(known, _)| *known == file) {
            let code = self::code(&files::read_lossy(&file));
            pending.extend(names_in(&code));
            found.push((file, code));
        }
    }
    found.sort();
    found
}
