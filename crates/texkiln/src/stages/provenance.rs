//! Where everything comes from and where it is used: `build/provenance.json`.

use crate::base::diagnostic::{OnFile, Result, line_at};
use crate::base::files;
use crate::data;
use crate::manifest::expression;
use crate::stages::render::Rendered;
use crate::stages::session::Session;
use crate::template::{Mentions, mentions_of};
use crate::tex::{Built, Document, Typesetter, source};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Later versions only add keys, since `diff` reads this file as an old revision's program wrote it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Provenance {
    pub format: u32,
    pub hash: String,
    pub tools: BTreeMap<String, String>,
    pub source_date_epoch: u64,
    pub plain: bool,
    pub overrides: Vec<(String, String)>,
    pub main: String,
    /// The PDF, and every file of the project that went into it.
    pub files: BTreeMap<String, Option<String>>,
    pub items: Vec<Item>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Parameter,
    Data,
    #[default]
    Value,
    Claim,
    Template,
    Figure,
}

impl Kind {
    pub fn word(self) -> &'static str {
        ["parameter", "data", "value", "claim", "template", "figure"][self as usize]
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Item {
    pub kind: Kind,
    pub name: String,
    pub defined_at: String,
    /// What it is now, for a parameter or a value.
    pub value: Option<String>,
    /// What `\val` prints.
    pub tex: Option<String>,
    /// Its expression, command or generator.
    pub recipe: Option<String>,
    pub file: Option<String>,
    pub hash: Option<String>,
    /// A cached figure's own PDF.
    pub picture: Option<String>,
    /// Other items, as `kind name`.
    pub depends_on: BTreeSet<String>,
    /// Further files that it is made from, with their hashes.
    pub inputs: BTreeMap<String, Option<String>>,
    /// Lines of the paper, as `file:line`.
    pub used_at: Vec<String>,
}

impl Item {
    pub fn label(&self) -> String {
        format!("{} {}", self.kind.word(), self.name)
    }
}

impl Provenance {
    pub fn read(root: &Path) -> Result<Self> {
        let file = root.join("build/provenance.json");
        serde_json::from_slice(&files::read(&file)?).cannot("read", &file)
    }
}

/// The main file and all that it includes, without comments.
fn sources(document: &Document, session: &Session) -> Vec<(PathBuf, String)> {
    let code = source::code(&document.source.text);
    let included = source::included_files(&code, &document.search_path(session), true);
    [(document.main.clone(), code)].into_iter().chain(included).collect()
}

pub fn figure_names(document: &Document, session: &Session) -> BTreeSet<String> {
    sources(document, session)
        .iter()
        .flat_map(|(_, code)| source::arguments(code, "cachedfigure").map(str::to_owned))
        .collect()
}

pub struct Tracer<'a> {
    rendered: &'a Rendered,
    session: &'a Session,
    search: Vec<PathBuf>,
    pub items: Vec<Item>,
}

impl Tracer<'_> {
    fn hashes(&self, files: impl IntoIterator<Item = PathBuf>) -> BTreeMap<String, Option<String>> {
        files.into_iter().map(|file| (self.session.shown(&file), self.session.cache.hash(&file))).collect()
    }

    fn of_file(&self, kind: Kind, name: &str, file: &Path) -> Item {
        Item {
            kind,
            name: name.to_owned(),
            file: Some(self.session.shown(file)),
            hash: self.session.cache.hash(file),
            ..Item::default()
        }
    }

    fn dependencies(&self, mentions: &Mentions) -> BTreeSet<String> {
        let manifest = &self.session.manifest;
        let is_named = |name: &String| mentions.roots().any(|root| root == name);
        let params = manifest
            .params
            .keys()
            .filter(|name| mentions.reads("params", name))
            .map(|name| format!("parameter {name}"));
        let values = manifest
            .values
            .keys()
            .filter(|name| mentions.reads("values", name) || (is_named(name) && !manifest.data.contains_key(*name)));
        let data = manifest.data.keys().filter(|name| is_named(name) || mentions.strings.contains(*name));
        let functions =
            mentions.functions.iter().filter(|name| self.session.project.extensions.functions.contains_key(*name));
        let named = values.map(|name| format!("value {name}")).chain(data.map(|name| format!("data {name}")));
        params.chain(named).chain(functions.map(|name| format!("Rust function {name}"))).collect()
    }

    fn add_manifest(&mut self) {
        let (session, manifest) = (self.session, &self.session.manifest);
        let at = |line: usize| format!("{}:{line}", session.shown(&manifest.file));
        for (name, entry) in &manifest.params {
            let (value, defined_at) = (Some(entry.get_ref().to_string()), at(manifest.line_of(entry)));
            self.items.push(Item { kind: Kind::Parameter, name: name.clone(), value, defined_at, ..Item::default() });
        }
        for (name, set) in &manifest.data {
            let mut item = self.of_file(Kind::Data, name, &session.path(set.file.get_ref()));
            item.defined_at = at(manifest.line_of(&set.file));
            let record = session.cache.last::<()>(&data::step_of(session, name)).filter(|_| set.is_generated());
            item.inputs = self.hashes(record.map_or(Vec::new(), |record| record.files_read(&session.root)));
            let is_input = |file: &Path| item.inputs.contains_key(&session.shown(&session.path(file)));
            item.depends_on = manifest
                .data
                .iter()
                .filter(|(_, other)| is_input(other.file.get_ref()))
                .map(|(name, _)| format!("data {name}"))
                .collect();
            if let Some(command) = &set.command {
                item.recipe = Some(format!("command {:?}", command.get_ref()));
                let on_line = manifest
                    .params
                    .keys()
                    .filter(|key| command.get_ref().iter().any(|word| word.contains(&format!("params.{key}"))));
                item.depends_on.extend(
                    data::parameters(session, set)
                        .map(|(key, _)| key)
                        .chain(on_line)
                        .map(|key| format!("parameter {key}")),
                );
            } else if let Some(generator) = &set.generator {
                let args: Vec<String> =
                    set.args.iter().map(|(key, entry)| format!("{key} = {}", expression(entry))).collect();
                item.recipe = Some(format!("generator {}({})", generator.get_ref(), args.join(", ")));
                item.depends_on
                    .extend(set.args.values().flat_map(|entry| self.dependencies(&mentions_of(&expression(entry)))));
            }
            self.items.push(item);
        }
        let computed = |kind: Kind, name: &str, recipe: String, line: usize| {
            let depends_on = self.dependencies(&mentions_of(&recipe));
            Item {
                kind,
                name: name.to_owned(),
                defined_at: at(line),
                recipe: Some(recipe),
                depends_on,
                ..Item::default()
            }
        };
        let values = manifest.values.iter().map(|(name, entry)| {
            let (value, hash) = self.rendered.described.get(name).cloned().unzip();
            let tex = self.rendered.values.get(name).cloned();
            Item { value, tex, hash, ..computed(Kind::Value, name, expression(entry), manifest.line_of(entry)) }
        });
        let claims = manifest.claims.iter().map(|claim| {
            computed(Kind::Claim, &claim.says, claim.holds.get_ref().clone(), manifest.line_of(&claim.holds))
        });
        let items: Vec<Item> = values.chain(claims).collect();
        self.items.extend(items);
    }

    fn add_templates(&mut self) {
        let (templates, folder) = (&self.rendered.templates, self.session.generated_folder());
        for (output, (index, _)) in &self.rendered.outputs {
            let file = &templates.files[*index];
            let (reached, mentions) = templates.reachable_from(file);
            let name = files::within(output, &folder).to_string_lossy();
            let mut item = self.of_file(Kind::Template, name.trim_end_matches(".tex"), output);
            item.defined_at = self.session.shown(&file.path);
            item.depends_on = self.dependencies(&mentions);
            item.inputs = self.hashes(reached.into_iter().map(|file| file.path.clone()));
            self.items.push(item);
        }
    }

    /// What a piece of TeX uses, each with the offset at which it does.
    fn uses(&self, code: &str) -> Vec<(String, usize)> {
        let mut uses = Vec::new();
        for command in source::commands(code) {
            let argument = command.argument().filter(|_| ["val", "cachedfigure"].contains(&command.name));
            uses.extend(argument.map(|(name, _)| {
                (format!("{} {name}", if command.name == "val" { "value" } else { "figure" }), command.start)
            }));
            let file = command
                .included()
                .and_then(|(name, _)| source::resolve(name, &self.search))
                .map(|file| self.session.shown(&file));
            let template = self.items.iter().find(|item| item.kind == Kind::Template && item.file == file);
            uses.extend(template.map(|item| (item.label(), command.start)));
        }
        for item in self.items.iter().filter(|item| item.kind == Kind::Data) {
            let name = files::name(Path::new(item.file.as_deref().unwrap_or_default()));
            let is_whole_name = |(at, _): &(usize, &str)| code[..*at].ends_with(['{', '/']);
            uses.extend(code.match_indices(&name).filter(is_whole_name).map(|(at, _)| (item.label(), at)));
        }
        uses
    }

    fn add_figures_and_uses(&mut self, document: &Document) {
        let sources = sources(document, self.session);
        for name in
            sources.iter().flat_map(|(_, code)| source::arguments(code, "cachedfigure")).collect::<BTreeSet<_>>()
        {
            let Some(file) = source::resolve(name, &self.search) else { continue };
            let input = format!("\\input{{{name}}}");
            let parts = source::included_files(&input, &self.search, true);
            let mut item = self.of_file(Kind::Figure, name, &file);
            item.defined_at =
                self.session.shown(&self.rendered.source_of(&file, 1).map_or(file, |(template, _)| template));
            item.depends_on = parts
                .iter()
                .map(|(_, code)| code)
                .chain([&input])
                .flat_map(|code| self.uses(code))
                .map(|(label, _)| label)
                .collect();
            item.inputs = self.hashes(parts.into_iter().map(|(file, _)| file));
            self.items.push(item);
        }
        for (file, code) in &sources {
            for (label, offset) in self.uses(code) {
                let line = line_at(code, offset);
                let (file, line) = self.rendered.source_of(file, line).unwrap_or((file.clone(), line));
                let place = format!("{}:{line}", self.session.shown(&file));
                let item = self.items.iter_mut().find(|item| label.ends_with(&item.name) && item.label() == label);
                item.filter(|item| !item.used_at.contains(&place))
                    .into_iter()
                    .for_each(|item| item.used_at.push(place.clone()));
            }
        }
    }
}

pub fn trace<'a>(rendered: &'a Rendered, document: &Document) -> Tracer<'a> {
    let session = &*rendered.session;
    let mut tracer = Tracer { rendered, session, search: document.search_path(session), items: Vec::new() };
    tracer.add_manifest();
    tracer.add_templates();
    tracer.add_figures_and_uses(document);
    tracer
}

pub fn write(mut tracer: Tracer, typesetter: &Typesetter, built: &Built) -> Result<()> {
    let (session, document) = (tracer.session, &typesetter.document);
    for figure in built.figures.iter().filter(|figure| figure.typeset.size.is_ok()) {
        let item = tracer.items.iter_mut().find(|item| item.kind == Kind::Figure && item.name == figure.placement.name);
        if let Some(item) = item {
            (item.picture, item.hash) = (Some(session.shown(&figure.pdf)), session.cache.hash(&figure.pdf));
        }
    }
    let is_source =
        |file: &PathBuf| file.starts_with(&session.root) && !file.starts_with(session.cache_folder()) && file.is_file();
    let tools = [
        ("texkiln", env!("CARGO_PKG_VERSION")),
        (typesetter.engine.program(), &built.settled.engine_version),
        ("latexmk", &built.settled.latexmk_version),
    ];
    let read = built
        .ingredients(session)
        .into_iter()
        .chain(built.settled.helper_sources.iter().map(|file| session.path(file)));
    let provenance = Provenance {
        format: 1,
        hash: "BLAKE3".to_owned(),
        tools: tools.into_iter().map(|(tool, version)| (tool.to_owned(), version.to_owned())).collect(),
        source_date_epoch: typesetter.date.epoch,
        plain: document.is_plain,
        overrides: session.project.overrides.clone(),
        main: session.shown(&document.main),
        files: tracer.hashes(read.filter(is_source).chain([
            session.pdf(),
            document.main.clone(),
            session.manifest.file.clone(),
        ])),
        items: tracer.items,
    };
    let file = session.build_folder().join("provenance.json");
    files::write(&file, serde_json::to_string_pretty(&provenance).cannot("write", &file)? + "\n")
}
