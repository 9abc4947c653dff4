//! Hashes all the text so far that may change a later figure. Such text is called *lasting*.

use crate::commands::{self, Role, has_role};
use crate::definitions::{Definitions, Names, names_in};
use crate::outline::{FigureSite, Outline};
use crate::source;
use texkiln_base::files;

/// Which part of the document the scanner is in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Region {
    #[default]
    Preamble,
    Body,
}

/// What came before a point of the document.
#[derive(Default)]
pub(super) struct History {
    lasting: blake3::Hasher,
    /// The commands in the lasting text of the statements that have ended.
    lasting_names: Names,
    /// The lasting text since the last paragraph ended.
    statement: String,
    all_text: blake3::Hasher,
    /// All commands so far. Words alone change no counter but that of the page.
    all_commands: blake3::Hasher,
    all_settings: blake3::Hasher,
    /// Whether some lasting text has acted on a counter or a label.
    follows_labels: bool,
    /// For each site, the commands in the lasting text and the settings before it.
    names_before_sites: Vec<Names>,
}

impl History {
    /// Takes in any text, lasting or not.
    pub(crate) fn add_text(&mut self, text: &str) {
        self.all_text.update(text.as_bytes());
    }

    /// Takes in a command, lasting or not.
    pub(crate) fn add_command(&mut self, text: &str) {
        self.all_commands.update(text.as_bytes());
        self.add_text(text);
    }

    /// Notes a star or an option at the start of `rest`. `\section*` and `\item[a]` step no counter.
    pub(crate) fn add_variant(&mut self, rest: &str) {
        let next = rest.trim_start().bytes().next();
        let sign = next.filter(|next| b"*[".contains(next));
        self.all_commands.update(sign.as_slice());
    }

    /// Takes in text that may change a later figure.
    pub(crate) fn add_lasting(&mut self, text: &str) {
        self.lasting.update(text.as_bytes());
        self.statement += text;
    }

    /// Takes in text that changes the keys but defines and reads nothing, such as the formula around
    /// a figure.
    pub(crate) fn add_to_keys(&mut self, code: &str) {
        self.lasting.update(code.as_bytes());
    }

    /// Takes in a declaration that ends with its group.
    pub(crate) fn add_setting(&mut self, text: &str) {
        self.all_settings.update(text.as_bytes());
    }

    /// Whether the lasting text has just had a `\foreach`, whose list and body are yet to come.
    pub(crate) fn is_in_loop_head(&self) -> bool {
        self.statement
            .rsplit(['{', '\n'])
            .next()
            .is_some_and(|line| line.contains(r"\foreach"))
    }

    /// Ends a statement. If it acts on a counter or a label, all the commands before it become
    /// lasting. If it acts on its place on the page, so does all the text.
    pub(crate) fn end_statement(&mut self, region: Region, definitions: &Definitions) {
        let names = names_in(&source::code(&std::mem::take(&mut self.statement)));
        let reached = definitions.reach(&names);
        // The author's own commands are judged by what is in them, and not by their names.
        let others = || reached.iter().filter(|name| !definitions.has(name));
        let reads =
            others().any(|name| commands::reads_a_counter(name) || commands::reads_its_place(name));
        if region == Region::Body && reads && others().any(|name| commands::evaluates(name)) {
            let reads_page = others().any(|name| commands::may_read_page(name));
            let before = if reads_page {
                &self.all_text
            } else {
                &self.all_commands
            };
            self.lasting.update(before.finalize().as_bytes());
            self.follows_labels = true;
        }
        self.lasting_names.extend(names);
    }

    /// Gives the next site in order its key, apart from the definitions. `settings` hold at its
    /// place.
    pub(crate) fn key_next_site(&mut self, site: &mut FigureSite, settings: &str) {
        site.key = format!("{}{}{settings}", site.own, self.lasting.finalize());
        site.follows_labels = self.follows_labels;
        site.is_out_of_order |= self.lasting_names.contains("loop");
        self.names_before_sites.push(
            self.lasting_names
                .iter()
                .cloned()
                .chain(names_in(settings))
                .collect(),
        );
    }

    /// Adds the definitions that each site can reach to its key, now that all of them are known.
    pub(crate) fn complete_keys(self, outline: &mut Outline) {
        let Outline {
            sites,
            definitions,
            whole,
            ..
        } = outline;
        let used = definitions.digest(&Names::new(), &self.lasting_names);
        *whole = files::hash_of(format!(
            "{}{}{used}",
            self.lasting.finalize(),
            self.all_settings.finalize()
        ));
        for (site, earlier) in sites.iter_mut().zip(&self.names_before_sites) {
            let reached: Vec<String> = definitions
                .reach(&site.names)
                .into_iter()
                .cloned()
                .collect();
            let is_measured = |name: &String| {
                !has_role(name, Role::Text)
                    && name.chars().all(|c| c.is_ascii_alphabetic() || c == '@')
            };
            site.reads = reached
                .iter()
                .find(|name| !definitions.has(name) && commands::reads_its_place(name))
                .cloned();
            // A style may hold one of LaTeX's inner macros, which running text such as a heading sets.
            let inner = definitions.reach(earlier);
            let inner = inner.into_iter().filter(|name| name.starts_with('@'));
            let all: Names = reached.into_iter().chain(inner.cloned()).collect();
            site.measured = all.into_iter().filter(is_measured).collect();
            site.is_global |= definitions.are_global(&site.names);
            site.follows_labels |= site.is_out_of_order && self.follows_labels;
            site.key = files::hash_of(format!(
                "{}{}",
                site.key,
                definitions.digest(&site.names, earlier)
            ));
        }
    }
}
