//! Closes the groups, formulas and environments that are still open where the author types.

use texkiln_checkpoints::common_ends;
use texkiln_syntax::source::{self, TexCommand};

/// At most this many are closed at once.
const MOST_CLOSED: usize = 6;

/// Something that is opened and closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Pair<'a> {
    Brace,
    /// Mathematics, by what closes it.
    Math(&'a str),
    Left,
    Environment(&'a str),
}

#[derive(Clone, Copy)]
enum Sign<'a> {
    Open(Pair<'a>),
    Close(Pair<'a>),
    /// `$` or `$$`.
    Toggle(&'a str),
    EmptyLine,
}

/// What is open so far, and how many things were left open or closed in vain.
#[derive(Clone, Default)]
struct Nesting<'a> {
    open: Vec<Pair<'a>>,
    faults: usize,
}

impl Pair<'_> {
    fn closer(self) -> String {
        match self {
            // The empty group is for a second argument, as of `\frac`.
            Self::Brace => "}{}".to_owned(),
            Self::Math(closer) => closer.to_owned(),
            Self::Left => r"\right.".to_owned(),
            Self::Environment(name) => format!(r"\end{{{name}}}"),
        }
    }
}

fn sign_of<'a>(command: &TexCommand<'a>) -> Option<Sign<'a>> {
    let environment = || source::group(command.rest).map(Pair::Environment);
    Some(match command.name {
        "begin" => Sign::Open(environment()?),
        "end" => Sign::Close(environment()?),
        "(" => Sign::Open(Pair::Math(r"\)")),
        ")" => Sign::Close(Pair::Math(r"\)")),
        "[" => Sign::Open(Pair::Math(r"\]")),
        "]" => Sign::Close(Pair::Math(r"\]")),
        "left" => Sign::Open(Pair::Left),
        "right" => Sign::Close(Pair::Left),
        _ => return None,
    })
}

/// Each sign in `code`, with its offset.
fn signs(code: &str) -> Vec<(usize, Sign<'_>)> {
    let mut found = Vec::new();
    let mut next = 0;
    while let Some(at) = code[next..]
        .find(['\\', '{', '}', '$', '\n'])
        .map(|at| next + at)
    {
        next = at + 1;
        let sign = match code.as_bytes()[at] {
            b'{' => Some(Sign::Open(Pair::Brace)),
            b'}' => Some(Sign::Close(Pair::Brace)),
            b'$' => Some(Sign::Toggle("$")),
            b'\n' => code[next..]
                .starts_with(['\n', '\r'])
                .then_some(Sign::EmptyLine),
            _ => {
                let command = TexCommand::at(code, at);
                next = command.end();
                sign_of(&command)
            }
        };
        found.extend(sign.map(|sign| (at, sign)));
    }
    found
}

impl<'a> Nesting<'a> {
    fn after(mut self, signs: &[(usize, Sign<'a>)]) -> Self {
        let mut signs = signs.iter().peekable();
        while let Some((at, sign)) = signs.next() {
            match *sign {
                Sign::Open(pair) => self.open.push(pair),
                Sign::Close(pair) => self.close(pair),
                Sign::Toggle(single) if self.open.last() == Some(&Pair::Math(single)) => {
                    self.close(Pair::Math(single))
                }
                Sign::Toggle(single) => {
                    let second = signs
                        .next_if(|(next, sign)| *next == at + 1 && matches!(sign, Sign::Toggle(_)));
                    let pair = Pair::Math(second.map_or(single, |_| "$$"));
                    if self.open.pop_if(|last| *last == pair).is_none() {
                        self.open.push(pair);
                    }
                }
                Sign::EmptyLine => {
                    let math = self.open.pop_if(|last| matches!(last, Pair::Math(_)));
                    self.faults += usize::from(math.is_some());
                }
            }
        }
        self
    }

    fn close(&mut self, pair: Pair) {
        match self.open.iter().rposition(|open| *open == pair) {
            Some(depth) => self.faults += self.open.drain(depth..).count() - 1,
            None => self.faults += 1,
        }
    }

    fn faults_at_end(self) -> usize {
        self.faults + self.open.len()
    }
}

/// Whether the two texts differ only in letters that open and close nothing.
fn differ_in_prose(old: &str, new: &str) -> bool {
    let [start, end] = common_ends(old, new);
    let line = old[..start].rsplit('\n').next().unwrap_or_default();
    let is_in_name = line
        .rsplit([' ', '}'])
        .next()
        .is_some_and(|word| word.contains('\\'));
    let is_prose =
        |text: &&str| !text[start..text.len() - end].contains(['\\', '{', '}', '$', '%']);
    !is_in_name && [old, new].iter().all(is_prose)
}

/// `text`, with closers at the offset `cursor` for what is open there and never closed. `None` if it
/// needs none. `sound` is an earlier text that TeX had no objection to: macros can make one look
/// unbalanced that is not.
pub(super) fn closed(text: &str, cursor: usize, sound: Option<&str>) -> Option<String> {
    if sound.is_some_and(|sound| differ_in_prose(sound, text)) {
        return None;
    }
    let code = source::code(text);
    let all = signs(&code);
    let (before, after) = all.split_at(all.partition_point(|(at, _)| *at < cursor));
    let here = Nesting::default().after(before);
    let closable = here
        .open
        .iter()
        .rev()
        .take_while(|pair| **pair != Pair::Environment("document"));
    let faults_with = |count: usize| {
        let mut nesting = here.clone();
        nesting.open.truncate(here.open.len() - count);
        nesting.after(after).faults_at_end()
    };
    let count =
        (0..=closable.clone().take(MOST_CLOSED).count()).min_by_key(|count| faults_with(*count))?;
    let usual = || {
        sound.map_or(0, |sound| {
            Nesting::default()
                .after(&signs(&source::code(sound)))
                .faults_at_end()
        })
    };
    (count > 0 && faults_with(0) > usual()).then_some(())?;
    let closers: String = closable.take(count).map(|pair| pair.closer()).collect();
    let (start, rest) = text.split_at_checked(cursor)?;
    Some([start, &closers, rest].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_open_at_the_cursor_is_closed_there() {
        texkiln_testing::cases::check(include_str!("../../../cases/closers.txt"), |case| {
            let text = case.input.replace('|', "");
            closed(&text, case.input.find('|').unwrap(), case.file("sound"))
                .unwrap_or("as it is".to_owned())
        });
    }

    #[test]
    fn no_mixture_of_markup_and_wide_letters_is_too_much() {
        texkiln_testing::fuzz::fuzz(&texkiln_testing::fuzz::LATEX, |text, _| {
            let (start, _) = text.split_at(text.floor_char_boundary(text.len() / 2));
            closed(text, start.len(), Some(start));
            closed(text, text.len(), None);
        });
    }
}
