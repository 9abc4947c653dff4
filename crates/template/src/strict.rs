//! Rewrites a Tera expression so that a misspelt name is an error wherever it stands, and so that
//! Tera only ever sees what a cell is (see `data::value`). The filters it inserts are in `runtime`,
//! `operators` and `lists`.

use crate::mentions::Mentions;
use crate::tokens::{Token, TokenKind};

const OPERATOR_WORDS: [&str; 8] = ["and", "or", "not", "in", "is", "if", "else", "for"];
/// `loop` is not a value in Tera: `loop.index` is resolved by its parser.
const NOT_VARIABLES: [&str; 8] = [
    "true", "True", "false", "False", "none", "None", "null", "loop",
];
/// What may stand beside an operand without being an operator on it.
const PUNCTUATION: [&str; 15] = [
    "", "(", ")", "[", "?[", "]", "{", "}", ",", ":", "=", "...", "for", "else", "if",
];
/// Tera's filters and tests that work on text, so that they get a cell as it was typed.
const ON_TEXT: [&str; 23] = [
    "first",
    "last",
    "nth",
    "reverse",
    "upper",
    "lower",
    "wordcount",
    "escape",
    "escape_html",
    "escape_xml",
    "newlines_to_br",
    "trim",
    "trim_start",
    "trim_end",
    "replace",
    "capitalize",
    "title",
    "truncate",
    "indent",
    "split",
    "length",
    "starting_with",
    "ending_with",
];
/// The arguments that take a cell for what it is. Any other gets it as it was typed.
const TAKE_CELLS: [&str; 4] = ["value", "default", "key", "pat"];
/// The operators that need a value on each side.
const ON_QUANTITIES: [&str; 11] = ["+", "-", "*", "/", "//", "%", "**", "<", ">", "<=", ">="];
const DEEPEST: usize = 64;

fn is_logic(word: &str) -> bool {
    ["and", "or", "not"].contains(&word)
}

/// Whether `word` is an operator that looks at the value beside it, and not only at its truth.
fn operates(word: &str) -> bool {
    !PUNCTUATION.contains(&word) && !is_logic(word)
}

impl Mentions {
    /// The names that an expression uses. They are found by rewriting it.
    pub fn of(expression: &str) -> Self {
        let mut mentions = Self::default();
        rewrite(&crate::tokens::tokenize(expression, None).0, &mut mentions);
        mentions
    }
}

/// The expression that Tera gets for `tokens`. The names in it are added to `mentions`.
pub(crate) fn rewrite(tokens: &[Token], mentions: &mut Mentions) -> String {
    let literals = tokens.iter().filter(|token| token.kind == TokenKind::Text);
    mentions
        .strings
        .extend(literals.map(|token| token.text.trim_matches(['"', '\'', '`']).to_owned()));
    let mut rewriter = Rewriter {
        tokens,
        next: 0,
        depth: 0,
        loop_source: None,
        mentions,
    };
    let mut text = rewriter.sequence();
    while rewriter.next < tokens.len() {
        text += &rewriter.copy();
    }
    text
}

struct Rewriter<'a> {
    tokens: &'a [Token<'a>],
    next: usize,
    depth: usize,
    /// Where the list of the latest comprehension starts.
    loop_source: Option<usize>,
    mentions: &'a mut Mentions,
}

impl<'a> Rewriter<'a> {
    fn text_at(&self, index: usize) -> &'a str {
        self.tokens.get(index).map_or("", |token| token.text)
    }

    fn peek(&self, ahead: usize) -> &'a str {
        self.text_at(self.next + ahead)
    }

    fn is_kind(&self, index: usize, kind: TokenKind) -> bool {
        self.tokens
            .get(index)
            .is_some_and(|token| token.kind == kind)
    }

    fn copy(&mut self) -> String {
        self.next += 1;
        self.tokens
            .get(self.next - 1)
            .map_or(String::new(), |token| {
                [token.space, &token.for_tera()].concat()
            })
    }

    fn starts_operand(&self, index: usize) -> bool {
        self.tokens
            .get(index)
            .is_some_and(|token| match token.kind {
                TokenKind::Word => {
                    !OPERATOR_WORDS.contains(&token.text) && self.text_at(index + 1) != "="
                }
                TokenKind::Sign => ["(", "[", "{", "-", "<"].contains(&token.text),
                TokenKind::Number | TokenKind::Text => true,
            })
    }

    /// Operands and operators, up to a closing bracket.
    fn sequence(&mut self) -> String {
        let mut text = String::new();
        let mut expects_operand = true;
        while !["", ")", "]", "}"].contains(&self.peek(0)) {
            let word = self.peek(0);
            if expects_operand && self.starts_operand(self.next) {
                text += &self.operand_or_comparison();
                expects_operand = false;
                continue;
            }
            text += &self.copy();
            expects_operand = word != "is";
            if word == "is" {
                if self.peek(0) == "not" {
                    text += &self.copy();
                }
                text += &self.name_and_arguments();
            }
            while word == "for" && !["in", ""].contains(&self.peek(0)) {
                text += &self.copy();
                self.loop_source = Some(self.next + 1);
            }
        }
        text
    }

    fn group(&mut self) -> String {
        self.depth += 1;
        let mut text = self.copy();
        // Tera refuses such depth itself, with a message.
        if self.depth < DEEPEST {
            text += &self.sequence();
            text += &self.copy();
        }
        self.depth -= 1;
        text
    }

    fn name_and_arguments(&mut self) -> String {
        let name = self.copy();
        if self.peek(0) == "(" {
            name + &self.group()
        } else {
            name
        }
    }

    /// The name of the test that follows, if one does.
    fn following_test(&self) -> &'a str {
        if self.peek(0) == "is" {
            self.peek(if self.peek(1) == "not" { 2 } else { 1 })
        } else {
            ""
        }
    }

    /// An operand. If `==`, `!=` or `in` joins it to just one other, both: a cell equals the text
    /// that it was typed as too, which takes a look at both sides.
    fn operand_or_comparison(&mut self) -> String {
        let first = self.next;
        let left = self.operand_keeping_loop();
        let left_alone = self.in_context(first, left.clone());
        let (negation, filter, length) = match (self.peek(0), self.peek(1)) {
            ("==", _) => ("", "__equals", 1),
            ("!=", _) => ("not", "__equals", 1),
            ("in", _) => ("", "__among", 1),
            ("not", "in") => ("not", "__among", 2),
            _ => return left_alone,
        };
        if operates(self.text_at(first.wrapping_sub(1))) || !self.starts_operand(self.next + length)
        {
            return left_alone;
        }
        let space: String = self.tokens[self.next..][..length]
            .iter()
            .map(|token| token.space)
            .collect();
        let sign: String = (0..length).map(|_| self.copy()).collect();
        let second = self.next;
        let right = self.operand_keeping_loop();
        if operates(self.peek(0)) || self.peek(0) == "not" {
            return left_alone + &sign + &self.in_context(second, right);
        }
        format!(" ({negation} ({left}){space} | {filter}(other={right}))")
    }

    /// An operand, in which a comprehension leaves the one around it undisturbed.
    fn operand_keeping_loop(&mut self) -> String {
        let loop_source = self.loop_source;
        let operand = self.operand();
        self.loop_source = loop_source;
        operand
    }

    /// The `operand` that starts at the token `first` and has just been read, with the filter that
    /// the operators beside it call for.
    fn in_context(&self, first: usize, operand: String) -> String {
        let is_literal = self.next == first + 1 && !self.is_kind(first, TokenKind::Word);
        let before = self.text_at(first.wrapping_sub(1));
        let after = self.peek(0);
        let after_not = if after == "not" { self.peek(1) } else { after };
        let filter = match (before, after_not, self.following_test()) {
            _ if is_literal => return operand,
            ("~", ..) | (_, "~", _) => "__text",
            (.., "defined" | "undefined" | "containing") => return operand,
            (.., "string") => "__text_or_number",
            (.., test) if ON_TEXT.contains(&test) => "__spelling",
            ("in", ..) if self.loop_source == Some(first) => "__spelling",
            ("in", after, _) if !operates(after) => "__members",
            (before, "in", _) if !operates(before) && self.is_list_of_text() => "__spelling",
            (before, after, _)
                if ON_QUANTITIES.contains(&before) || ON_QUANTITIES.contains(&after) =>
            {
                "__quantity"
            }
            (before, after, _) if operates(before) || operates(after) => "__number",
            (before, after, _) if is_logic(before) || is_logic(after) || before == "if" => {
                "__truth"
            }
            ("...", ..) => "__spelling",
            ("=", ..) if self.is_text_argument(first) => "__spelling",
            _ => return operand,
        };
        format!(" ({operand} | {filter})")
    }

    /// Whether the argument whose value starts at the token `first` is used as text.
    fn is_text_argument(&self, first: usize) -> bool {
        !TAKE_CELLS.contains(&self.text_at(first.wrapping_sub(2)))
            || ON_TEXT.contains(&self.text_at(first.wrapping_sub(4)))
    }

    /// Whether what follows is `in` and then quoted text, alone or in a list.
    fn is_list_of_text(&self) -> bool {
        let start = self.next + if self.peek(0) == "not" { 2 } else { 1 };
        self.is_kind(
            start + usize::from(self.text_at(start) == "["),
            TokenKind::Text,
        )
    }

    fn operand(&mut self) -> String {
        let mut text = match self.peek(0) {
            "-" if self.is_kind(self.next + 1, TokenKind::Number) => self.copy() + &self.copy(),
            "-" => format!("{}({} | __quantity)", self.copy(), self.primary()),
            _ => self.primary(),
        };
        while self.peek(0) == "|" {
            self.mentions.filters.insert(self.peek(1).to_owned());
            text += match self.peek(1) {
                "int" | "float" if self.peek(2) != "(" => " | __quantity",
                name if ON_TEXT.contains(&name) || name == "values" => " | __spelling",
                _ => "",
            };
            text += &self.copy();
            text += &self.name_and_arguments();
        }
        text
    }

    /// Whether the brackets that open here hold one index, and not a slice.
    fn is_index(&self) -> bool {
        let mut depth = 0;
        let mut inside = self.tokens[self.next..].iter().map_while(|token| {
            depth += i32::from(["(", "[", "?[", "{"].contains(&token.text))
                - i32::from([")", "]", "}"].contains(&token.text));
            (depth > 0).then_some((token.text, depth))
        });
        self.depth + 1 < DEEPEST && self.peek(1) != "]" && !inside.any(|found| found == (":", 1))
    }

    /// Whether `default` or a test of `defined` comes after the fields and indexes that follow.
    fn has_fallback(&self) -> bool {
        let mut at = self.next;
        let mut depth = 0;
        loop {
            match self.text_at(at) {
                "." | "?." if depth == 0 => at += 1,
                "[" | "?[" => depth += 1,
                "]" if depth > 0 => depth -= 1,
                text if depth == 0 || text.is_empty() => break,
                _ => {}
            }
            at += 1;
        }
        match [0, 1, 2].map(|ahead| self.text_at(at + ahead)) {
            ["|", "default", _] => true,
            ["is", "not", test] | ["is", test, _] => test.ends_with("defined"),
            _ => false,
        }
    }

    fn primary(&mut self) -> String {
        let root = self.peek(0);
        let is_word = self.is_kind(self.next, TokenKind::Word);
        let is_call = is_word && self.peek(1) == "(";
        let mut text = match root {
            "<" => return self.component(),
            "(" | "[" | "{" => self.group(),
            _ if is_call => {
                self.mentions.functions.insert(root.to_owned());
                self.name_and_arguments()
            }
            _ => self.copy(),
        };
        let is_variable = is_word && !is_call && !NOT_VARIABLES.contains(&root);
        if is_variable {
            let field = if self.peek(0) == "." {
                format!(".{}", self.peek(1))
            } else {
                String::new()
            };
            self.mentions.variables.insert(format!("{root}{field}"));
        }
        let has_fallback = is_variable && self.has_fallback();
        // From a `?` on, every step may find nothing.
        let mut is_optional = false;
        let mut parent = root;
        let mut check = "__known";
        while [".", "?.", "[", "?["].contains(&self.peek(0)) {
            is_optional |= self.peek(0).starts_with('?');
            if root == "loop" {
                text += &(self.copy() + &self.copy());
            } else if self.peek(0).ends_with('.') {
                let name = self.peek(1);
                let may_be_absent =
                    self.peek(2).starts_with('?') || (has_fallback && self.peek(2) != ".");
                text = if is_optional {
                    format!(" ({text} | __index(key=\"{name}\"))")
                } else if may_be_absent {
                    format!(" ({text} | __known(name=\"{parent}\") | __index(key=\"{name}\"))")
                } else {
                    format!(" ({text} | __field(name=\"{name}\", of=\"{parent}\"))")
                };
                self.next = self.tokens.len().min(self.next + 2);
                parent = name;
                check = "";
            } else {
                text = self.index_or_slice(&text);
                is_optional |= has_fallback;
                parent = "that item";
                check = "__item";
            }
        }
        if !is_variable || is_optional || has_fallback || check.is_empty() {
            return text;
        }
        format!(" ({text} | {check}(name=\"{root}\"))")
    }

    /// `operand` with the brackets that follow it.
    fn index_or_slice(&mut self, operand: &str) -> String {
        if !self.is_index() {
            return format!(" ({operand} | __spelling){}", self.group());
        }
        let brackets = self.group();
        let key = brackets
            .trim_start()
            .trim_start_matches('?')
            .strip_prefix('[')
            .unwrap_or_default();
        format!(
            " ({operand} | __index(key={}))",
            key.strip_suffix(']').unwrap_or(key)
        )
    }

    /// `<name key={expression} />`, or the same tag without the slash.
    fn component(&mut self) -> String {
        let mut text = self.copy();
        let mut name = self.peek(0).to_owned();
        for ahead in (1..)
            .step_by(2)
            .take_while(|&ahead| self.peek(ahead) == ".")
        {
            name = format!("{name}.{}", self.peek(ahead + 1));
        }
        self.mentions.components.insert(name);
        while !["/>", ">", ""].contains(&self.peek(0)) {
            // `<name runs />` passes the variable `runs`.
            if self.is_kind(self.next, TokenKind::Word) && self.peek(1) != "=" {
                self.mentions.variables.insert(self.peek(0).to_owned());
            }
            text += &if self.peek(0) == "{" {
                self.group()
            } else {
                self.copy()
            };
        }
        text + &self.copy()
    }
}
