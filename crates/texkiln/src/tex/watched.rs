//! Finds the names that a paper assigns to, for texkiln.sty to watch.
//!
//! A cached figure is typeset straight after the preamble. If the body has changed something by the
//! time it reaches the figure, the cached picture could differ from the real one.

use super::source::commands;
use std::collections::BTreeSet;

const ASSIGNERS: [&str; 19] = [
    "def",
    "gdef",
    "edef",
    "xdef",
    "let",
    "newcommand",
    "renewcommand",
    "providecommand",
    "DeclareRobustCommand",
    "NewDocumentCommand",
    "RenewDocumentCommand",
    "DeclareDocumentCommand",
    "newlength",
    "setlength",
    "addtolength",
    "settowidth",
    "pgfmathsetmacro",
    "pgfmathsetlength",
    "newif",
];
/// Commands whose effect cannot be read back, so that any call counts as a change.
const SETTERS: [&str; 17] = [
    "tikzset",
    "tikzstyle",
    "tikzcdset",
    "ctikzset",
    "forestset",
    "pgfkeys",
    "pgfplotsset",
    "pgfplotstableset",
    "pgfplotscreateplotcyclelist",
    "pgfmathdeclarefunction",
    "pgfsetlayers",
    "sisetup",
    "lstset",
    "setkeys",
    "sbox",
    "savebox",
    "rowcolors",
];
const ALWAYS_WATCHED: [&str; 8] = [
    "current@color",
    "languagename",
    "unitlength",
    "tabcolsep",
    "arraycolsep",
    "fboxsep",
    "fboxrule",
    "arrayrulewidth",
];
/// A float or a box sets these afresh, or texkiln hands them to the figure.
const RESET_FOR_FIGURES: [&str; 13] = [
    "linewidth",
    "textwidth",
    "columnwidth",
    "hsize",
    "textheight",
    "parindent",
    "parskip",
    "baselineskip",
    "leftskip",
    "rightskip",
    "itemsep",
    "par",
    "input",
];

#[derive(Default)]
pub struct Watched {
    /// Each as TeX knows it, with the word by which a figure would mention it.
    names: BTreeSet<(String, String)>,
    setters: BTreeSet<&'static str>,
}

impl Watched {
    pub fn scan(&mut self, code: &str) {
        for command in commands(code) {
            let argument = || command.argument().map(|(argument, _)| argument);
            let (prefix, word) = match command.name {
                name if ASSIGNERS.contains(&name) => ("", command.target().map(|target| (target, true))),
                "renewenvironment" => ("", argument().map(|name| (name, false))),
                "definecolor" | "colorlet" => (r"\@backslashchar color@", argument().map(|name| (name, false))),
                "newtoggle" => ("etb@tgl@", argument().map(|name| (name, false))),
                name => {
                    self.setters.extend(SETTERS.iter().find(|setter| **setter == name));
                    continue;
                }
            };
            let Some((word, is_command)) = word else { continue };
            let is_plain = word.starts_with(char::is_alphabetic)
                && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
            // Counters and their `\the…` forms are not available to a cached figure at all.
            if is_plain && !RESET_FOR_FIGURES.contains(&word) && !(is_command && word.starts_with("the")) {
                self.names.insert((
                    format!("{prefix}{word}"),
                    if is_command { format!("\\{word}") } else { word.to_owned() },
                ));
            }
        }
    }

    /// The lines of texkiln-figures.tex that apply to every figure.
    pub fn declarations(&self) -> String {
        let names = ALWAYS_WATCHED.into_iter().chain(self.names.iter().map(|(name, _)| name.as_str()));
        let setters = self.setters.iter().map(|setter| format!("\\texkiln@watchsetter{{{setter}}}\n"));
        names.map(|name| format!("\\texkiln@watch{{{name}}}\n")).chain(setters).collect()
    }

    /// The line for one figure: the names in its `code` that the body may define for the first time.
    pub fn mentioned_by(&self, figure: &str, code: &str) -> String {
        let used: BTreeSet<&str> = commands(code).map(|command| command.name).collect();
        let mentioned = self
            .names
            .iter()
            .filter(|(_, word)| word.strip_prefix('\\').map_or(code.contains(word), |name| used.contains(name)));
        let entries: String = mentioned.map(|(name, _)| format!("\\texkiln@entry{{{name}}}")).collect();
        format!("\\texkiln@mentions{{{figure}}}{{{entries}}}\n")
    }
}
