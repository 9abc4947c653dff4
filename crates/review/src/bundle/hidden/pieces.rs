//! Divides a source into the pieces that may be hidden.

use super::page_text::{PageText, Presence, letters};
pub(crate) use super::spans::SpanKind;
use super::spans::{self, Span};
use std::collections::BTreeSet;
use std::ops::Range;
use texkiln_syntax::commands::{self, Role, has_role};
use texkiln_syntax::source::{self, TexCommand};

/// Fewer words than this are as likely a name or a key as prose.
const WORDS_OF_A_PHRASE: usize = 3;
const LETTERS_OF_A_WORD: usize = 3;

/// Words with no markup between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Prose {
    pub presence: Presence,
    pub is_phrase: bool,
    /// Whether it stands in an argument of a command that the paper or a package defines, and is no name.
    pub is_argument: bool,
}

/// What a piece is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum PieceKind {
    Prose(Prose),
    /// Text and markup between two ends.
    Enclosed {
        kind: SpanKind,
        /// The command and the number of its argument, or the environment.
        owner: String,
        /// The least presence of the prose in it. `None` if it has none.
        presence: Option<Presence>,
    },
}

/// A stretch of a source that can be taken out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub range: Range<usize>,
    pub kind: PieceKind,
}

/// The stretches of `code` between commands, braces and signs of mathematics, and within one
/// paragraph.
fn stretches(code: &str) -> Vec<Range<usize>> {
    let mut stretches = Vec::new();
    let mut start = 0;
    let mut at = 0;
    while let Some(gap) = code[at..].find(['\\', '{', '}', '[', ']', '$', '&', '\n']) {
        let sign = at + gap;
        at = match code.as_bytes()[sign] {
            b'\\' => TexCommand::at(code, sign).end(),
            _ => sign + 1,
        };
        let goes_on = code.as_bytes()[sign] == b'\n'
            && !code[at..]
                .trim_start_matches([' ', '\t', '\r'])
                .starts_with('\n');
        if !goes_on {
            stretches.push(start..sign);
            start = at;
        }
    }
    stretches.push(start..code.len());
    stretches
}

/// `stretch` from its first letter or digit to its last sign that is no space. A number right
/// after a command may be its operand, and is left out.
fn trimmed(code: &str, stretch: Range<usize>) -> Range<usize> {
    let text = code[stretch.clone()].trim_end();
    let follows_command = code[..stretch.start].ends_with(char::is_alphabetic);
    let starts_prose = |c: char| c.is_alphabetic() || (c.is_numeric() && !follows_command);
    let skipped = text.find(starts_prose).unwrap_or(text.len());
    stretch.start + skipped..stretch.start + text.len()
}

/// How many words `text` has. Names of files and labels, lengths and settings are none.
fn count_words(text: &str) -> usize {
    let is_word = |word: &&str| {
        let word = word.trim_matches(|c: char| ".,;:!?()`'\"".contains(c));
        word.chars().all(|c| c.is_alphabetic() || "-'’".contains(c))
            && letters(word).chars().count() >= LETTERS_OF_A_WORD
    };
    let is_setting = text.contains('=')
        && text
            .split(',')
            .all(|item| item.split_whitespace().count() <= 4);
    if is_setting {
        return 0;
    }
    // Chinese and Japanese have no spaces between their words.
    let unspaced = text
        .chars()
        .filter(|&c| c >= '\u{3040}' && c.is_alphabetic());
    text.split(|c: char| c.is_whitespace() || c == '~')
        .filter(is_word)
        .count()
        + unspaced.count() / 2
}

/// Whether an argument holds names of labels, files, colours and the like.
fn holds_names(span: &Span) -> bool {
    let is_about_files = commands::reads(span.owner).is_some_and(|_| span.position == 0)
        || commands::loads_code(span.owner);
    let is_argument = matches!(span.kind, SpanKind::Group | SpanKind::Option);
    let is_first_group = span.kind == SpanKind::Group && span.position == 0;
    is_argument && (is_about_files || (is_first_group && has_role(span.owner, Role::TakesName)))
}

fn is_drawing_or_formula(span: &Span) -> bool {
    let name = span.owner.trim_end_matches('*');
    let is_such = has_role(name, Role::PictureEnvironment) || has_role(name, Role::MathEnvironment);
    span.kind == SpanKind::Path || (span.kind == SpanKind::Environment && is_such)
}

/// The prose in `range`, if that is prose. `around` are the spans that hold it, innermost last.
fn prose_in(code: &str, range: &Range<usize>, around: &[&Span], pdf: &PageText) -> Option<Prose> {
    let text = &code[range.clone()];
    let words = count_words(text);
    let is_phrase = words >= WORDS_OF_A_PHRASE;
    let innermost = around.last();
    let is_code = innermost.is_some_and(|span| {
        let may_be_keys = span.kind == SpanKind::Option
            || span.owner == "begin"
            || code[span.inside.clone()].contains('#');
        holds_names(span) || is_drawing_or_formula(span) || (may_be_keys && !is_phrase)
    });
    // A mark among a picture's keys would become part of a key.
    let mut in_drawing = around
        .iter()
        .skip_while(|span| !is_drawing_or_formula(span));
    let is_code = is_code || in_drawing.any(|span| span.kind == SpanKind::Option);
    // In a drawing, even inside an axis or a scope, text has braces around it.
    let mut since_braces = around
        .iter()
        .rev()
        .take_while(|span| span.kind != SpanKind::Group);
    let is_code = is_code || since_braces.any(|span| is_drawing_or_formula(span));
    let is_argument = innermost
        .is_some_and(|span| span.kind == SpanKind::Group && !has_role(span.owner, Role::Text));
    (words > 0 && !is_code && !text.contains('#')).then(|| Prose {
        presence: pdf.presence(text),
        is_phrase,
        is_argument,
    })
}

/// Whether `code` loads or defines something. Another version of TeX may need that.
fn sets_up(code: &str) -> bool {
    source::commands(code).any(|command| {
        commands::loads_code(command.name)
            || commands::redefines(command.name)
            || has_role(command.name, Role::NewCommand)
    })
}

/// Whether it is worth asking TeX about `span`, with this `presence` of the prose in it.
fn may_be_hidden(code: &str, span: &Span, presence: Option<Presence>) -> bool {
    let inside = &code[span.inside.clone()];
    let is_text = || inside.contains(char::is_alphanumeric) && !inside.contains('#');
    let has_numbers = || inside.contains(|c: char| c.is_ascii_digit());
    match span.kind {
        SpanKind::Tail => !inside.trim().is_empty(),
        SpanKind::Option | SpanKind::Path => false,
        SpanKind::Environment => {
            span.owner != "document" && !is_drawing_or_formula(span) && is_text()
        }
        SpanKind::Branch => {
            let has_content = presence.is_some() || has_numbers() || inside.contains('{');
            has_content && is_text() && !sets_up(inside)
        }
        SpanKind::Group => {
            let is_known = has_role(span.owner, Role::Text) || span.owner == "begin";
            let is_suspect = presence.is_some_and(|found| found == Presence::Absent || !is_known);
            is_suspect && is_text() && !holds_names(span) && !sets_up(inside)
        }
    }
}

/// The words in options, keys and drawings. An argument that is just one of these defines or uses a name.
fn words_outside<'a>(code: &'a str, prose: &[(Range<usize>, Prose)]) -> BTreeSet<&'a str> {
    let starts = [0]
        .into_iter()
        .chain(prose.iter().map(|(range, _)| range.end));
    let ends = prose
        .iter()
        .map(|(range, _)| range.start)
        .chain([code.len()]);
    let between = starts.zip(ends).map(|(start, end)| &code[start..end]);
    let words = between.flat_map(|text| text.split(|c: char| !c.is_alphabetic() && c != '\\'));
    words.filter(|word| !word.contains('\\')).collect()
}

/// The pieces of `code`. One that holds another comes before it.
pub(crate) fn of(code: &str, pdf: &PageText) -> Vec<Piece> {
    let spans = spans::all(code);
    let mut upcoming = spans.iter().peekable();
    let mut around: Vec<&Span> = Vec::new();
    let mut prose: Vec<(Range<usize>, Prose)> = Vec::new();
    for stretch in stretches(code) {
        let range = trimmed(code, stretch);
        around.extend(std::iter::from_fn(|| {
            upcoming.next_if(|span| span.inside.start <= range.start)
        }));
        around.retain(|span| span.inside.end > range.start);
        prose.extend(prose_in(code, &range, &around, pdf).map(|found| (range, found)));
    }
    let names = words_outside(code, &prose);
    for (range, prose) in &mut prose {
        prose.is_argument &= !names.contains(&code[range.clone()]);
    }
    let enclosed = spans.iter().filter_map(|span| {
        let first = prose.partition_point(|(range, _)| range.start < span.inside.start);
        let inside = prose[first..]
            .iter()
            .take_while(|(range, _)| range.end <= span.inside.end);
        let presence = inside.map(|(_, prose)| prose.presence).min();
        may_be_hidden(code, span, presence).then(|| Piece {
            range: span.inside.clone(),
            kind: PieceKind::Enclosed {
                kind: span.kind,
                owner: format!("{} {}", span.owner, span.position),
                presence,
            },
        })
    });
    let mut pieces: Vec<Piece> = enclosed.collect();
    pieces.extend(prose.into_iter().map(|(range, prose)| Piece {
        range,
        kind: PieceKind::Prose(prose),
    }));
    pieces.sort_by_key(|piece| (piece.range.start, std::cmp::Reverse(piece.range.end)));
    pieces
}

/// `text` without the stretches `cuts`, which are in order. Lines that this empties end no
/// paragraph.
pub(crate) fn without(text: &str, cuts: &[&Piece]) -> String {
    let mut rest = String::with_capacity(text.len());
    let mut copied = 0;
    for cut in cuts {
        if cut.range.start < copied {
            continue;
        }
        rest += &text[copied..cut.range.start];
        copied = cut.range.end;
        let ends_line = text[copied..]
            .trim_start_matches([' ', '\t', '\r'])
            .starts_with('\n');
        let is_whole_line = ends_line && rest.trim_end_matches([' ', '\t']).ends_with('\n');
        rest += match cut.kind {
            PieceKind::Enclosed {
                kind: SpanKind::Environment,
                ..
            } if text[cut.range.clone()].contains('\n') => "\n",
            PieceKind::Enclosed {
                kind: SpanKind::Tail,
                ..
            } if !rest.ends_with('\n') => "\n",
            _ if is_whole_line => "%",
            _ => "",
        };
    }
    rest + &text[copied..]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(code: &str, is_prose: bool) -> Vec<&str> {
        let pieces = of(code, &PageText::new("shown")).into_iter();
        let wanted = pieces.filter(|piece| matches!(piece.kind, PieceKind::Prose(_)) == is_prose);
        wanted.map(|piece| &code[piece.range]).collect()
    }

    #[test]
    fn prose_ends_at_markup_and_at_an_empty_line() {
        let code = "One two\nthree $x$, four.\n\nfive\\emph{six}";
        assert_eq!(
            texts(code, true),
            ["One two\nthree", "four.", "five", "six"]
        );
    }

    #[test]
    fn names_keys_and_paths_are_no_prose() {
        let code = r"\usepackage[final]{changes}\label{intro}\own{figs/plot}\own{key=some value}
            \begin{tabular}{lcc}\end{tabular}\begin{tikzpicture}\draw[very thick] circle;\end{tikzpicture}";
        assert_eq!(texts(code, true), [""; 0]);
    }

    #[test]
    fn a_branch_of_numbers_is_a_piece_and_one_that_sets_up_is_not() {
        let code = r"\ifa 0.91 & 0.85\fi\ifb\usepackage{x}\fi\ifc\expandafter\x\fi";
        assert_eq!(texts(code, false), [" 0.91 & 0.85"]);
    }

    #[test]
    fn shown_words_are_asked_about_only_in_a_command_that_is_not_known() {
        assert_eq!(
            texts(r"\emph{shown}\note{shown too}\emph{secret}", false),
            ["shown too", "secret"]
        );
    }

    #[test]
    fn a_cut_leaves_no_empty_line_and_keeps_the_end_of_an_environment_on_its_own() {
        let cut = |code: &str| {
            let pieces = of(code, &PageText::new(""));
            without(code, &Vec::from_iter(&pieces))
        };
        assert_eq!(cut("\\x\nsecret\n\\y"), "\\x\n%\n\\y");
        assert_eq!(cut("\\begin{a}\nsecret\n\\end{a}"), "\\begin{a}\n\\end{a}");
    }

    #[test]
    fn no_mixture_of_markup_and_wide_letters_is_too_much() {
        texkiln_testing::fuzz::fuzz(&texkiln_testing::fuzz::LATEX, |text, _| {
            let pieces = of(text, &PageText::new("some words"));
            pieces
                .iter()
                .for_each(|piece| drop(without(text, &[piece])));
            crate::bundle::comments::strip(text, &Default::default());
            crate::bundle::names::mend(text, &["a", "é"]);
        });
    }
}
