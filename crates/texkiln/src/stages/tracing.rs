//! Finds where each value, claim, data set, template and figure comes from, and where it is used.

use super::document::Document;
use super::provenance::{Item, Kind};
use super::render::Rendered;
use super::session::Session;
use super::steps::{execute, schedule};
use crate::base::cache::Step;
use crate::base::diagnostic::line_at;
use crate::base::files;
use crate::manifest::paper::{Maker, expression};
use crate::template::engine::mentions_of;
use crate::template::strict::Mentions;
use crate::tex::sources::source;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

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

struct Tracer<'a> {
    rendered: &'a Rendered,
    session: &'a Session,
    search: Vec<PathBuf>,
    items: Vec<Item>,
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
            mentions.functions.iter().filter(|name| self.session.settings.extensions.functions.contains_key(*name));
        let named = values.map(|name| format!("value {name}")).chain(data.map(|name| format!("data {name}")));
        params.chain(named).chain(functions.map(|name| format!("Rust function {name}"))).collect()
    }

    /// `item` with the recipe and the inputs of what makes it.
    fn made_by(&self, maker: &Maker, mut item: Item) -> Item {
        let (session, manifest) = (self.session, &self.session.manifest);
        if let Some(command) = maker.command {
            let lock = schedule::read_lock(session).unwrap_or_default();
            let inputs = lock
                .entry(maker.table, maker.name)
                .into_iter()
                .flat_map(|entry| entry.inputs.iter().chain(&entry.followed));
            item.inputs = inputs.map(|(name, hash)| (name.clone(), Some(hash.clone()))).collect();
            item.recipe = Some(format!("command {:?}", command.get_ref()));
            let on_line = manifest
                .params
                .keys()
                .filter(|key| command.get_ref().iter().any(|word| word.contains(&format!("params.{key}"))));
            item.depends_on
                .extend(manifest.parameters_of(maker).keys().chain(on_line).map(|key| format!("parameter {key}")));
        } else if let Some((set, generator)) = maker.data.and_then(|set| Some((set, set.generator.as_ref()?))) {
            let record = session.cache.last::<()>(&execute::generator_step(session, maker.name));
            item.inputs = self.hashes(record.map_or(Vec::new(), |record| record.files_read(&session.root)));
            let args: Vec<String> =
                set.args.iter().map(|(key, entry)| format!("{key} = {}", expression(entry))).collect();
            item.recipe = Some(format!("generator {}({})", generator.get_ref(), args.join(", ")));
            item.depends_on
                .extend(set.args.values().flat_map(|entry| self.dependencies(&mentions_of(&expression(entry)))));
        }
        let is_input =
            |file: &toml::Spanned<PathBuf>| item.inputs.contains_key(&session.shown(&session.path(file.get_ref())));
        let sets =
            manifest.data.iter().filter(|(_, other)| is_input(&other.file)).map(|(name, _)| format!("data {name}"));
        let steps = manifest
            .steps
            .iter()
            .filter(|(_, step)| step.outputs.iter().any(is_input))
            .map(|(name, _)| format!("step {name}"));
        let needed: Vec<String> = sets.chain(steps).collect();
        item.depends_on.extend(needed);
        item
    }

    fn add_manifest(&mut self) {
        let (session, manifest) = (self.session, &self.session.manifest);
        let at = |line: usize| format!("{}:{line}", session.shown(&manifest.file));
        for (name, entry) in &manifest.params {
            let (value, defined_at) = (Some(entry.get_ref().to_string()), at(manifest.line_of(entry)));
            self.items.push(Item { kind: Kind::Parameter, name: name.clone(), value, defined_at, ..Item::default() });
        }
        let makers = manifest.makers();
        for maker in makers.iter().filter(|maker| maker.data.is_none()) {
            let defined_at = at(maker.command.map_or(1, |command| manifest.line_of(command)));
            let outputs = self.hashes(maker.outputs.iter().map(|output| session.path(output.get_ref())));
            let item = Item {
                kind: Kind::Data,
                name: maker.name.to_owned(),
                is_step: true,
                defined_at,
                hash: Some(files::hash_of(format!("{outputs:?}"))),
                outputs,
                ..Item::default()
            };
            self.items.push(self.made_by(maker, item));
        }
        for (name, set) in &manifest.data {
            let file = session.path(set.file.get_ref());
            let mut item = match (self.rendered.provider.data.folder(name).ok().flatten(), &set.files) {
                (Some(folder), Some(pattern)) => {
                    let step = Step::new("provenance", session.cache_folder().join(format!("data/{name}.files.json")))
                        .with("a file", &folder.stamp);
                    let hash = |one: &crate::data::folders::Match| (session.shown(&one.file), files::hash(&one.file));
                    let record = session.cache.cached(&step, || {
                        Ok((vec![], vec![], folder.matches.iter().map(hash).collect::<BTreeMap<_, _>>()))
                    });
                    let inputs = record.map(|record| record.result).unwrap_or_default();
                    let (file, hash) = (Some(pattern.get_ref().clone()), Some(files::hash_of(format!("{inputs:?}"))));
                    Item { kind: Kind::Data, name: name.clone(), file, hash, inputs, ..Item::default() }
                }
                _ => self.of_file(Kind::Data, name, &file),
            };
            item.defined_at = at(manifest.line_of_set(set));
            let is_its_file = |output: &String| *output == session.shown(&file) || item.inputs.contains_key(output);
            item.depends_on =
                self.items.iter().filter(|step| step.outputs.keys().any(is_its_file)).map(Item::label).collect();
            let maker = makers.iter().find(|maker| maker.data.is_some() && maker.name == name);
            self.items.push(match maker {
                Some(maker) => self.made_by(maker, item),
                None => item,
            });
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
        let (templates, folder) = (&self.rendered.library, self.session.generated_folder());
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
            for file in item.file.iter().chain(item.outputs.keys()) {
                let name = if files::is_one_of(Path::new(file), &["pdf", "png", "tex"]) {
                    files::stem(Path::new(file))
                } else {
                    files::name(Path::new(file))
                };
                let is_whole_name = |(at, _): &(usize, &str)| code[..*at].ends_with(['{', '/']);
                uses.extend(code.match_indices(&name).filter(is_whole_name).map(|(at, _)| (item.label(), at)));
            }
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

pub fn trace(rendered: &Rendered, document: &Document) -> Vec<Item> {
    let session = &*rendered.session;
    let mut tracer = Tracer { rendered, session, search: document.search_path(session), items: Vec::new() };
    tracer.add_manifest();
    tracer.add_templates();
    tracer.add_figures_and_uses(document);
    tracer.items
}
