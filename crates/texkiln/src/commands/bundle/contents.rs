//! The files of the archive: the members, mended to arXiv's rules, and with nothing that the PDF does not need.

use super::archive::Contents;
use super::hidden::Hiders;
use super::members::Member;
use super::unused::{self, Table};
use super::{comments, names};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::text::pattern;
use crate::manifest::paper::Engine;
use crate::stages::render::{Rendered, VALUES_FILE};
use crate::stages::typeset::build::Built;
use crate::stages::{supplements, values};
use crate::tex::sources::source::{self, Source, Verbatims};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The commands in which arXiv's scan sees a use of a file.
const SCANNED: [&str; 12] = [
    "input",
    "include",
    "includegraphics",
    "includepdf",
    "usepackage",
    "RequirePackage",
    "documentclass",
    "LoadClass",
    "subfile",
    "addbibresource",
    "lstinputlisting",
    "InputIfFileExists",
];

pub struct Packed {
    pub contents: Contents,
    /// The old names of the files that had to be renamed.
    pub renamed: Vec<String>,
    pub messages: Vec<Diagnostic>,
    /// All the sources as they are packed, without comments.
    code: String,
    /// The members that may be tables, by their new names.
    tables: Vec<String>,
}

/// `documents` are the plain builds of the paper and its supplements.
pub fn gather(rendered: &Rendered, documents: &[Built], members: &[Member], keeps_comments: bool) -> Result<Packed> {
    let (session, search) = (&rendered.session, &documents[0].job.search);
    let sources: BTreeMap<&Path, Source> = members
        .iter()
        .filter(|member| member.is_source)
        .map(|member| Ok((member.file.as_path(), Source::read(&member.file)?)))
        .collect::<Result<_>>()?;
    let mut verbatims = Verbatims::default();
    sources.values().for_each(|source| verbatims.learn(&source.text));
    let code: String = sources.values().map(|source| source::code(&source.text)).collect();
    let own_code: String =
        sources.iter().filter(|(file, _)| !is_package(file)).map(|(_, source)| source::code(&source.text)).collect();
    let hiders = Hiders::learn(&code);
    let named_by = |commands: &[&'static str]| -> Vec<PathBuf> {
        let names = commands.iter().flat_map(|command| source::arguments(&code, command));
        names.filter_map(|name| source::resolve(name.trim().trim_matches('"'), search)).collect()
    };
    let (parts, listings) = (named_by(&["include"]), named_by(&["verbatiminput", "lstinputlisting", "VerbatimInput"]));
    let mut renamed: Vec<&str> =
        members.iter().map(|member| member.name.as_str()).filter(|name| names::acceptable(name) != *name).collect();
    renamed.sort_unstable();
    renamed.dedup();
    let lists: String = members
        .iter()
        .filter(|member| member.name.ends_with(".bbl"))
        .map(|member| files::read_lossy(&member.file))
        .collect();

    let mut packed = Packed {
        contents: Contents::new(),
        renamed: renamed.iter().map(|&name| name.to_owned()).collect(),
        messages: Vec::new(),
        code: String::new(),
        tables: Vec::new(),
    };
    let mut origins = BTreeMap::<String, &Path>::new();
    for Member { name: old_name, file, .. } in members {
        // With chapterbib, each part has a reference list under its own name.
        let part = source::resolve(old_name.trim_end_matches(".bbl"), search);
        let is_part = parts.contains(file) || part.is_some_and(|part| parts.contains(&part));
        let name = if is_part { names::at_top(old_name) } else { names::acceptable(old_name) };
        match origins.insert(name.clone(), file) {
            Some(rival) if files::hash(rival) == files::hash(file) => continue,
            Some(rival) => {
                let message = format!("this file and {} would both be {name} in the bundle", session.shown(rival));
                return Err(Diagnostic::error(message)
                    .in_file(file)
                    .hint(format!("{}; rename one", names::RULE))
                    .into());
            }
            None => packed
                .messages
                .extend((name != *old_name).then(|| Diagnostic::note(format!("{old_name} is {name} in the bundle")))),
        }
        let content = match sources.get(file.as_path()).filter(|_| !listings.contains(file)) {
            Some(source) => {
                let mut text = names::mend(&with_new_inputs(&source.text, members, documents), &renamed);
                if !keeps_comments && !must_keep_comments(file, &text) {
                    let is_main = documents.iter().any(|built| built.document.main == *file);
                    text = comments::strip(
                        &if is_package(file) { text } else { hiders.strip(&text, is_main) },
                        &verbatims,
                    );
                }
                packed.code += &source::code(&text);
                source.encode(&text)
            }
            None if files::extension(file) == "bib" && !name.starts_with("anc/") => {
                let database = Source::read(file)?;
                database.encode(&unused::cited_entries(&database.text, &lists))
            }
            None => {
                let is_table = files::is_one_of(file, &["csv", "tsv", "dat", "txt", "table", "data", "out"])
                    && !listings.contains(file)
                    && !name.starts_with("anc/");
                packed.tables.extend(is_table.then(|| name.clone()));
                files::read(file)?
            }
        };
        packed.contents.insert(name, content);
    }
    for name in
        hiders.doubtful.iter().filter(|name| !keeps_comments && own_code.matches(&format!("\\{name}")).count() > 1)
    {
        let warning = Diagnostic::warning(format!(
            r"text that \{name} hides is still in the bundle, since it does not always hide it"
        ));
        packed.messages.push(warning.hint("delete any such text that is private"));
    }
    packed.add_generated(rendered, documents, &lists);
    Ok(packed)
}

fn is_package(file: &Path) -> bool {
    files::is_one_of(file, &["sty", "cls", "clo", "bbl"])
}

/// A licence must stay with its class or package, and biblatex reads its `.bbl`'s first comments.
fn must_keep_comments(file: &Path, text: &str) -> bool {
    let has_licence = || ["licen", "copyright"].iter().any(|word| text.to_lowercase().contains(word));
    if files::extension(file) == "bbl" { text.contains("biblatex") } else { is_package(file) && has_licence() }
}

/// arXiv deletes the `.aux` file of each document, so its labels go by another name.
fn labels_name(built: &Built) -> String {
    format!("{}-labels", built.job.name)
}

/// `text` with converted figures and the labels of other documents under their names in the bundle.
fn with_new_inputs(text: &str, members: &[Member], documents: &[Built]) -> String {
    let converted = members
        .iter()
        .filter(|member| files::name(&member.file).starts_with("texkiln-image-"))
        .map(|member| files::stem(Path::new(&member.name)));
    let mut text =
        converted.fold(text.to_owned(), |text, stem| text.replace(&format!("{stem}.eps"), &format!("{stem}.pdf")));
    for name in supplements::named_in(&source::code(&text)) {
        if let Some(built) =
            documents.iter().find(|built| files::stem(&built.document.main) == files::stem(Path::new(name)))
        {
            let naming = pattern(&format!(
                r"(\\external(?:cite)?document\s*(?:\[[^\]]*\])*\s*\{{){}\}}",
                regex_lite::escape(name)
            ));
            text = naming.replace_all(&text, format!("${{1}}{}}}", labels_name(built))).into_owned();
        }
    }
    text
}

impl Packed {
    fn add_generated(&mut self, rendered: &Rendered, documents: &[Built], lists: &str) {
        for built in documents.iter().filter(|built| self.code.contains(&format!("{{{}}}", labels_name(built)))) {
            self.contents.insert(labels_name(built) + ".aux", supplements::labels(built).into_bytes());
        }
        let mains: Vec<String> = documents.iter().map(|built| format!("{}.tex", built.job.name)).collect();
        if let Some(file) = self.contents.get_mut(VALUES_FILE) {
            *file = values::definitions(rendered.signed.iter().filter(|(name, _)| unused::may_print(&self.code, name)))
                .into_bytes();
        }
        // The scan offers to delete each file of which it sees no use.
        let seen: Vec<&str> = SCANNED
            .iter()
            .flat_map(|command| source::arguments(&self.code, command))
            .flat_map(|list| list.split(','))
            .map(str::trim)
            .collect();
        let is_seen = |name: &String| {
            let is_known = mains.contains(name)
                || name.starts_with("anc/")
                || files::is_one_of(Path::new(name), &["bbl", "ind", "gls", "nls", "acr", "bib"]);
            is_known
                || seen.iter().any(|written| {
                    [Path::new(name), &Path::new(name).with_extension("")]
                        .iter()
                        .any(|name| name.ends_with(files::normalize(Path::new(written))))
                })
        };
        let mention = |name: &String| {
            format!(
                "\\{}{{{name}}}\n",
                if files::is_one_of(Path::new(name), &["pdf", "png", "jpg"]) { "includegraphics" } else { "input" }
            )
        };
        let mentions: String = self.contents.keys().filter(|name| !is_seen(name)).map(mention).collect();
        let home = if self.contents.contains_key(VALUES_FILE) { VALUES_FILE } else { &mains[0] };
        if let Some(file) = self.contents.get_mut(home).filter(|_| !mentions.is_empty()) {
            file.extend(format!("\\iffalse\n{mentions}\\fi\n").bytes());
        }
        let engine = documents[0].job.engine;
        // arXiv's TeX Live 2025 reads biblatex's format 3.3 alone, and its 2023 the one before too.
        let needs_2023 = lists.contains("bbl format version 3.2");
        if engine != Engine::Pdflatex || needs_2023 || source::arguments(&self.code, "documentclass").count() > 1 {
            let sources: Vec<_> =
                mains.iter().map(|name| serde_json::json!({ "filename": name, "usage": "toplevel" })).collect();
            let mut readme = serde_json::json!({ "spec_version": 1, "process": { "compiler": engine.program() }, "sources": sources });
            if needs_2023 {
                readme["texlive_version"] = 2023.into();
            }
            self.contents.insert("00README.json".to_owned(), format!("{readme:#}\n").into_bytes());
        }
        let fonts = ["setmainfont", "setsansfont", "setmonofont", "setmathfont"]
            .into_iter()
            .flat_map(|setter| source::arguments(&self.code, setter));
        for font in fonts.filter(|font| !font.contains('.') && !self.code.contains("Extension")).collect::<Vec<&str>>()
        {
            let warning = Diagnostic::warning(format!(
                "arXiv finds fonts by the names of their files, and may not find `{font}`"
            ));
            self.messages.push(warning.hint("name the file, as in texgyrepagella-regular.otf"));
        }
    }

    /// The contents without the columns from `first` on that no source names, or with `None` as they are.
    /// Each such column that stays gets a warning.
    pub fn with_tables_cut(&self, first: Option<usize>) -> (Contents, Vec<Diagnostic>) {
        let (mut contents, mut messages) = (self.contents.clone(), Vec::new());
        for name in &self.tables {
            let Some(table) = str::from_utf8(&self.contents[name]).ok().and_then(Table::parse) else { continue };
            let unnamed = table.unnamed(&self.code, first.unwrap_or(2));
            let columns =
                unnamed.iter().map(|column| format!("`{}`", column.trim())).collect::<Vec<String>>().join(", ");
            if first.is_some() {
                contents.insert(name.clone(), table.without(&unnamed).into_bytes());
            }
            messages.extend((!unnamed.is_empty()).then(|| {
                match first {
                    Some(_) => Diagnostic::note(format!(
                        "{name} is in the bundle without {columns}, which the paper does not use"
                    )),
                    None => Diagnostic::warning(format!(
                        "{name} is in the bundle with {columns}, which the paper may not use"
                    ))
                    .hint("delete any column that is private"),
                }
            }));
        }
        (contents, messages)
    }
}
