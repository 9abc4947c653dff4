//! The files of the archive: the members, mended to arXiv's rules, and with nothing that the PDF
//! does not need.

use super::archive::Contents;
use super::hidden::{FileRole, Hiders};
use super::members::Member;
use super::unused::{self, PlottedTable};
use super::{arxiv, comments, names};
use crate::base::diagnostic::{Diagnostic, OnFile, Result};
use crate::base::files;
use crate::base::text::pattern;
use crate::stages::render::Rendered;
use crate::stages::render::generated::{self, VALUES_FILE};
use crate::stages::typeset::{Built, Typeset, supplements};
use crate::tex::database::Database;
use crate::tex::sources::commands::Reads;
use crate::tex::sources::includes;
use crate::tex::sources::source::{self, Source};
use crate::tex::sources::verbatim::Verbatims;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// What becomes of comments and hidden text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PrivateText {
    Remove,
    Keep,
}

/// Which of the columns that no source names are taken out of the plotted tables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ColumnCut {
    All,
    /// A plot that names no columns takes the first two.
    AllButFirstTwo,
    None,
}

/// The files of a bundle, before any table is cut.
#[derive(Default)]
pub struct Packed {
    contents: Contents,
    /// The old names of the files that had to be renamed.
    pub renamed: Vec<String>,
    pub messages: Vec<Diagnostic>,
    /// All the sources as they are packed, without comments.
    code: String,
    /// The members that may be tables, by their new names.
    tables: Vec<String>,
}

/// What is known of the paper as a whole while its files are packed one by one.
struct Packer<'a> {
    plain: &'a Typeset,
    members: &'a [Member],
    private_text: PrivateText,
    sources: BTreeMap<&'a Path, Source>,
    verbatims: Verbatims,
    hiders: Hiders,
    /// The files that `\include` reads.
    parts: Vec<PathBuf>,
    /// The files that are printed as they stand.
    listings: Vec<PathBuf>,
    /// The text of all lists of references.
    references: String,
}

/// Packs `members`. `plain` is the plain build of the paper and its supplements.
pub fn gather(
    rendered: &Rendered,
    plain: &Typeset,
    members: &[Member],
    private_text: PrivateText,
) -> Result<Packed> {
    let packer = Packer::new(plain, members, private_text)?;
    let mut packed = Packed::default();
    packed.renamed.extend(
        members
            .iter()
            .map(|member| &member.name)
            .filter(|name| names::acceptable(name) != **name)
            .cloned(),
    );
    packed.renamed.sort_unstable();
    packed.renamed.dedup();
    let mut origins = BTreeMap::<String, &Path>::new();
    for member in members {
        let name = packer.name_in_bundle(member);
        match origins.insert(name.clone(), &member.file) {
            Some(rival) if files::hash(rival) == files::hash(&member.file) => continue,
            Some(rival) => {
                let message = format!(
                    "this file and {} would both be {name} in the bundle",
                    rendered.session.shown(rival)
                );
                return Err(Diagnostic::error(message)
                    .in_file(&member.file)
                    .hint(format!("{}; rename one", names::RULE))
                    .into());
            }
            None if name != member.name => packed.messages.push(Diagnostic::note(format!(
                "{} is {name} in the bundle",
                member.name
            ))),
            None => {}
        }
        packer.add(&member.file, name, &mut packed)?;
    }
    packed.messages.extend(packer.warnings_of_hidden_text());
    packed.add_generated(rendered, plain);
    packed.messages.extend(arxiv::add_notes_for_scan(
        &mut packed.contents,
        &packed.code,
        plain,
        &packer.references,
    ));
    Ok(packed)
}

impl<'a> Packer<'a> {
    fn new(plain: &'a Typeset, members: &'a [Member], private_text: PrivateText) -> Result<Self> {
        let read = |member: &'a Member| Ok((member.file.as_path(), Source::read(&member.file)?));
        let sources: BTreeMap<&Path, Source> = members
            .iter()
            .filter(|member| member.is_source)
            .map(read)
            .collect::<Result<_>>()?;
        let mut verbatims = Verbatims::default();
        sources
            .values()
            .for_each(|source| verbatims.learn(&source.text));
        let code: String = sources
            .values()
            .map(|source| source::code(&source.text))
            .collect();
        let resolve =
            |name: &str| includes::resolve(name.trim().trim_matches('"'), &plain.paper.job.search);
        let lists = members
            .iter()
            .filter(|member| member.name.ends_with(".bbl"));
        Ok(Self {
            plain,
            members,
            private_text,
            sources,
            verbatims,
            hiders: Hiders::learn(&code),
            parts: includes::names(&code, Reads::Part)
                .filter_map(resolve)
                .collect(),
            listings: includes::names(&code, Reads::Listing)
                .filter_map(resolve)
                .collect(),
            references: lists
                .map(|member| files::read_lossy(&member.file))
                .collect(),
        })
    }

    fn name_in_bundle(&self, member: &Member) -> String {
        // With chapterbib, each part has a reference list under its own name.
        let part = includes::resolve(
            member.name.trim_end_matches(".bbl"),
            &self.plain.paper.job.search,
        );
        let is_part = self.parts.contains(&member.file)
            || part.is_some_and(|part| self.parts.contains(&part));
        if is_part {
            names::at_top(&member.name)
        } else {
            names::acceptable(&member.name)
        }
    }

    fn add(&self, file: &PathBuf, name: String, packed: &mut Packed) -> Result<()> {
        let is_listing = self.listings.contains(file);
        let is_ancillary = name.starts_with("anc/");
        let content = match self.sources.get(file.as_path()).filter(|_| !is_listing) {
            Some(source) => {
                let text = self.public_text(file, &source.text, &packed.renamed);
                packed.code += &source::code(&text);
                source.encode(&text)
            }
            None if files::extension(file) == "bib" && !is_ancillary => {
                let source = Source::read(file)?;
                let mut database = Database::parse(&source.text);
                database.keep_only(source::arguments(&self.references, "entry").collect());
                source.encode(&database.text().cannot("pack", file)?)
            }
            None => {
                let may_be_table =
                    files::is_one_of(file, &["csv", "tsv", "dat", "txt", "table", "data", "out"]);
                packed
                    .tables
                    .extend((may_be_table && !is_listing && !is_ancillary).then(|| name.clone()));
                files::read(file)?
            }
        };
        packed.contents.insert(name, content);
        Ok(())
    }

    /// A source as it goes into the bundle.
    fn public_text(&self, file: &Path, text: &str, renamed: &[String]) -> String {
        let renamed: Vec<&str> = renamed.iter().map(String::as_str).collect();
        let mut text = names::mend(&self.with_new_inputs(text), &renamed);
        if self.private_text == PrivateText::Keep || must_keep_comments(file, &text) {
            return text;
        }
        if !is_package(file) {
            let is_main = self
                .plain
                .documents()
                .any(|built| built.document.main == file);
            text = self.hiders.strip(
                &text,
                if is_main {
                    FileRole::Main
                } else {
                    FileRole::Included
                },
            );
        }
        comments::strip(&text, &self.verbatims)
    }

    /// `text` with converted figures and the labels of other documents under their names in the
    /// bundle.
    fn with_new_inputs(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for converted in self
            .members
            .iter()
            .filter(|member| files::name(&member.file).starts_with("texkiln-image-"))
        {
            let stem = files::stem(Path::new(&converted.name));
            text = text.replace(&format!("{stem}.eps"), &format!("{stem}.pdf"));
        }
        for name in supplements::named_in(&source::code(&text)) {
            let is_named =
                |built: &&Built| files::stem(&built.document.main) == files::stem(Path::new(name));
            if let Some(built) = self.plain.documents().find(is_named) {
                let name = regex_lite::escape(name);
                let naming = pattern(&format!(
                    r"(\\external(?:cite)?document\s*(?:\[[^\]]*\])*\s*\{{){name}\}}"
                ));
                text = naming
                    .replace_all(&text, format!("${{1}}{}}}", labels_name(built)))
                    .into_owned();
            }
        }
        text
    }

    /// A warning for each macro or switch that hides text only at times, and that the paper uses.
    fn warnings_of_hidden_text(&self) -> Vec<Diagnostic> {
        let own = self.sources.iter().filter(|(file, _)| !is_package(file));
        let own_code: String = own.map(|(_, source)| source::code(&source.text)).collect();
        let is_used = |name: &&String| {
            self.private_text == PrivateText::Remove
                && own_code.matches(&format!("\\{name}")).count() > 1
        };
        let warning = |name: &String| {
            let message = format!(
                "text that \\{name} hides is still in the bundle, since it does not always hide it"
            );
            Diagnostic::warning(message).hint("delete any such text that is private")
        };
        self.hiders
            .doubtful
            .iter()
            .filter(is_used)
            .map(warning)
            .collect()
    }
}

fn is_package(file: &Path) -> bool {
    files::is_one_of(file, &["sty", "cls", "clo", "bbl"])
}

/// A licence must stay with its class or package, and biblatex reads its `.bbl`'s first comments.
fn must_keep_comments(file: &Path, text: &str) -> bool {
    let has_licence = || {
        ["licen", "copyright"]
            .iter()
            .any(|word| text.to_lowercase().contains(word))
    };
    if files::extension(file) == "bbl" {
        text.contains("biblatex")
    } else {
        is_package(file) && has_licence()
    }
}

/// arXiv deletes the `.aux` file of each document, so its labels go by another name.
fn labels_name(built: &Built) -> String {
    format!("{}-labels", built.job.name)
}

impl Packed {
    /// Adds the labels of the documents that refer to each other, and leaves out the values that
    /// nothing prints.
    fn add_generated(&mut self, rendered: &Rendered, plain: &Typeset) {
        for built in plain
            .documents()
            .filter(|built| self.code.contains(&format!("{{{}}}", labels_name(built))))
        {
            self.contents.insert(
                labels_name(built) + ".aux",
                supplements::labels(built).into_bytes(),
            );
        }
        if let Some(file) = self.contents.get_mut(VALUES_FILE) {
            let printed = rendered
                .signed
                .iter()
                .filter(|(name, _)| unused::may_print(&self.code, name));
            *file = generated::value_definitions(printed).into_bytes();
        }
    }

    /// The files with the tables cut. A note names each column that went, and a warning each that
    /// may be unused and stays.
    pub fn with_tables_cut(&self, cut: ColumnCut) -> (Contents, Vec<Diagnostic>) {
        let mut contents = self.contents.clone();
        let mut messages = Vec::new();
        for name in &self.tables {
            let Some(table) = str::from_utf8(&self.contents[name])
                .ok()
                .and_then(PlottedTable::parse)
            else {
                continue;
            };
            let unnamed = table.unnamed(&self.code, if cut == ColumnCut::All { 0 } else { 2 });
            let columns = unnamed
                .iter()
                .map(|column| format!("`{}`", column.trim()))
                .collect::<Vec<String>>()
                .join(", ");
            let message = if cut == ColumnCut::None {
                Diagnostic::warning(format!(
                    "{name} is in the bundle with {columns}, which the paper may not use"
                ))
                .hint("delete any column that is private")
            } else {
                contents.insert(name.clone(), table.without(&unnamed).into_bytes());
                Diagnostic::note(format!(
                    "{name} is in the bundle without {columns}, which the paper does not use"
                ))
            };
            messages.extend((!unnamed.is_empty()).then_some(message));
        }
        (contents, messages)
    }
}
