//! The files of the archive: the members, mended to arXiv's rules, and with nothing that the PDF
//! does not need.

use super::archive::Contents;

use super::members::Member;
use super::unused::{self, PlottedTable};
use super::{arxiv, names};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};
use texkiln_base::files;
use texkiln_base::text::pattern;
use texkiln_build::stages::render::Rendered;
use texkiln_build::stages::render::generated::{self, VALUES_FILE};
use texkiln_build::stages::typeset::{BuiltDocument, Typeset, supplements};
use texkiln_engine::database::Database;
use texkiln_syntax::commands::Reads;
use texkiln_syntax::includes;
use texkiln_syntax::source::{self, Source};
use texkiln_syntax::verbatim::Verbatims;

/// Which of the columns that no source names are taken out of the plotted tables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ColumnCut {
    All,
    /// A plot that names no columns takes the first two.
    AllButFirstTwo,
    None,
}

/// What a source is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SourceKind {
    /// The author's own text.
    Text,
    /// A list of references, or its database.
    References,
    /// A class, a package or a part of one.
    Package,
}

/// A source with arXiv's rules applied, and its private text still in it. Its lines are the
/// author's.
pub(crate) struct PackedSource {
    /// Its name in the bundle.
    pub name: String,
    pub file: PathBuf,
    pub source: Source,
    pub kind: SourceKind,
}

/// The files of a bundle, before anything private is taken out.
pub(crate) struct Packed<'a> {
    pub rendered: &'a Rendered,
    /// The plain build of the paper and its supplements.
    pub plain: &'a Typeset,
    pub sources: Vec<PackedSource>,
    /// The `.bib` files, with the cited entries alone.
    pub databases: Vec<PackedSource>,
    /// The files that go in as they are.
    pub others: Contents,
    /// The names of those that may be tables.
    pub tables: Vec<String>,
    /// The names of all files that are printed as they stand.
    pub listings: Vec<String>,
    pub verbatims: Verbatims,
    /// The text of all lists of references.
    pub references: String,
    /// The old names of the files that had to be renamed.
    pub renamed: Vec<String>,
    pub messages: Vec<Diagnostic>,
}

/// The files of an archive, and what the author is told of them.
pub(crate) struct Assembled {
    pub contents: Contents,
    pub messages: Vec<Diagnostic>,
}

/// What is known of the paper as a whole while its files are packed one by one.
struct Packer<'a> {
    plain: &'a Typeset,
    members: &'a [Member],
    sources: BTreeMap<&'a Path, Source>,
    /// The files that `\include` reads.
    parts: Vec<PathBuf>,
    /// The files that are printed as they stand.
    listings: Vec<PathBuf>,
}

/// Packs `members`. `plain` is the plain build of the paper and its supplements.
pub(crate) fn gather<'a>(
    rendered: &'a Rendered,
    plain: &'a Typeset,
    members: &[Member],
) -> Result<Packed<'a>> {
    let packer = Packer::new(plain, members)?;
    let names = members.iter().map(|member| &member.name);
    let renamed: BTreeSet<&String> = names
        .filter(|name| names::acceptable(name) != **name)
        .collect();
    let lists = members
        .iter()
        .filter(|member| member.name.ends_with(".bbl"));
    let mut packed = Packed {
        rendered,
        plain,
        sources: Vec::new(),
        databases: Vec::new(),
        others: Contents::new(),
        tables: Vec::new(),
        listings: Vec::new(),
        verbatims: Verbatims::default(),
        references: lists
            .map(|member| files::read_lossy(&member.file))
            .collect(),
        renamed: renamed.into_iter().cloned().collect(),
        messages: Vec::new(),
    };
    packer
        .sources
        .values()
        .for_each(|source| packed.verbatims.learn(&source.text));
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
    Ok(packed)
}

impl<'a> Packer<'a> {
    fn new(plain: &'a Typeset, members: &'a [Member]) -> Result<Self> {
        let read = |member: &'a Member| Ok((member.file.as_path(), Source::read(&member.file)?));
        let sources: BTreeMap<&Path, Source> = members
            .iter()
            .filter(|member| member.is_source)
            .map(read)
            .collect::<Result<_>>()?;
        let code: String = sources
            .values()
            .map(|source| source::code(&source.text))
            .collect();
        let resolve =
            |name: &str| includes::resolve(name.trim().trim_matches('"'), &plain.main.job.search);
        Ok(Self {
            plain,
            members,
            sources,
            parts: includes::names(&code, Reads::Part)
                .filter_map(resolve)
                .collect(),
            listings: includes::names(&code, Reads::Listing)
                .filter_map(resolve)
                .collect(),
        })
    }

    fn name_in_bundle(&self, member: &Member) -> String {
        // With chapterbib, each part has a reference list under its own name.
        let part = includes::resolve(
            member.name.trim_end_matches(".bbl"),
            &self.plain.main.job.search,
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
        packed.listings.extend(is_listing.then(|| name.clone()));
        let edited = |mut source: Source, text: String| {
            source.text = text;
            PackedSource {
                name: name.clone(),
                file: file.clone(),
                source,
                kind: kind_of(file),
            }
        };
        match self.sources.get(file.as_path()) {
            // A listing must be printed as the author wrote it.
            Some(source) if is_listing => packed
                .sources
                .push(edited(source.clone(), source.text.clone())),
            Some(source) => {
                let renamed: Vec<&str> = packed.renamed.iter().map(String::as_str).collect();
                let text = names::mend(&self.with_new_inputs(&source.text), &renamed);
                packed.sources.push(edited(source.clone(), text));
            }
            None if files::extension(file) == "bib" && !is_ancillary && !is_listing => {
                let source = Source::read(file)?;
                let mut database = Database::parse(&source.text);
                database.keep_only(source::arguments(&packed.references, "entry").collect());
                let text = database.text().cannot("pack", file)?;
                packed.databases.push(edited(source.clone(), text));
            }
            None => {
                let may_be_table =
                    files::is_one_of(file, &["csv", "tsv", "dat", "txt", "table", "data", "out"]);
                packed
                    .tables
                    .extend((may_be_table && !is_listing && !is_ancillary).then(|| name.clone()));
                packed.others.insert(name, files::read(file)?);
            }
        }
        Ok(())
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
            let is_named = |built: &&BuiltDocument| {
                files::stem(&built.document.main) == files::stem(Path::new(name))
            };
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
}

fn kind_of(file: &Path) -> SourceKind {
    let is_package = files::is_one_of(
        file,
        &["sty", "cls", "clo", "bbx", "cbx", "lbx", "ldf", "fd"],
    );
    if files::is_one_of(file, &["bbl", "bib"]) {
        SourceKind::References
    } else if is_package || file.ends_with(VALUES_FILE) {
        SourceKind::Package
    } else {
        SourceKind::Text
    }
}

impl PackedSource {
    /// A licence must stay with its class or package, and biblatex reads its `.bbl`'s first
    /// comments.
    pub(crate) fn may_lose_comments(&self) -> bool {
        let text = &self.source.text;
        let has_licence = || {
            ["licen", "copyright"]
                .iter()
                .any(|word| text.to_lowercase().contains(word))
        };
        text.contains('%')
            && match self.kind {
                SourceKind::Text => true,
                SourceKind::References => !text.contains("biblatex"),
                SourceKind::Package => !has_licence(),
            }
    }
}

/// arXiv deletes the `.aux` file of each document, so its labels go by another name.
fn labels_name(built: &BuiltDocument) -> String {
    format!("{}-labels", built.job.name)
}

impl Packed<'_> {
    /// The source that has this name in the bundle.
    pub(crate) fn source(&self, name: &str) -> Option<&PackedSource> {
        self.sources.iter().find(|source| source.name == name)
    }

    /// The files of the archive. `text_of` gives each source as it is to go in.
    pub(crate) fn assemble(
        &self,
        text_of: impl Fn(&PackedSource) -> String,
        columns: ColumnCut,
    ) -> Assembled {
        let mut contents = self.others.clone();
        let mut code = String::new();
        // arXiv's scan reads no class, package or picture.
        let mut scanned = String::new();
        for packed in &self.sources {
            let text = text_of(packed);
            let own_code = source::code(&text);
            code += &own_code;
            if files::extension(Path::new(&packed.name)) == "tex" {
                scanned += &own_code;
            }
            contents.insert(packed.name.clone(), packed.source.encode(&text));
        }
        for PackedSource { name, source, .. } in &self.databases {
            contents.insert(name.clone(), source.encode(&source.text));
        }
        self.add_generated(&mut contents, &code);
        let mut messages =
            arxiv::add_notes_for_scan(&mut contents, &scanned, self.plain, &self.references);
        messages.extend(self.cut_tables(&mut contents, &code, columns));
        Assembled { contents, messages }
    }

    /// Adds the labels of the documents that refer to each other, and leaves out the values that
    /// nothing prints.
    fn add_generated(&self, contents: &mut Contents, code: &str) {
        let is_named =
            |built: &&BuiltDocument| code.contains(&format!("{{{}}}", labels_name(built)));
        for built in self.plain.documents().filter(is_named) {
            contents.insert(
                labels_name(built) + ".aux",
                supplements::labels(built).into_bytes(),
            );
        }
        if let Some(file) = contents.get_mut(VALUES_FILE) {
            let values = self.rendered.signed.iter();
            let printed = values.filter(|(name, _)| unused::may_print(code, name));
            *file = generated::value_definitions(printed).into_bytes();
        }
    }

    /// Cuts the tables. A note names each column that went, and a warning each that may be unused
    /// and stays.
    fn cut_tables(&self, contents: &mut Contents, code: &str, cut: ColumnCut) -> Vec<Diagnostic> {
        let mut messages = Vec::new();
        for name in &self.tables {
            let Some(table) = str::from_utf8(&self.others[name])
                .ok()
                .and_then(PlottedTable::parse)
            else {
                continue;
            };
            let unnamed = table.unnamed(code, if cut == ColumnCut::All { 0 } else { 2 });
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
        messages
    }
}
