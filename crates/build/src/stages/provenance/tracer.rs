//! Finds where each value, claim, data set, template and figure comes from, and where it is used.

use super::record::{Item, ItemKind};
use crate::session::Session;
use crate::session::data_sets::Folder;
use crate::session::document::Document;
use crate::stages::render::Rendered;
use crate::stages::steps::{execute, schedule};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use texkiln_base::cache::{CacheKey, Computed};
use texkiln_base::diagnostic::{Result, line_at};
use texkiln_base::{files, helpers, programs};
use texkiln_manifest::paper::expression;
use texkiln_manifest::producer::Producer;
use texkiln_syntax::includes::Figures;
use texkiln_syntax::walk;
use texkiln_syntax::{includes, source, values};
use texkiln_template::mentions::Mentions;

/// What `latexmk -v` says. It is asked, since a document that needs no list never runs latexmk.
pub(crate) fn latexmk_version(session: &Session) -> Result<String> {
    let program = programs::locate("latexmk")?;
    let key = CacheKey::new(
        "latexmk's version",
        session.cache_folder().join("latexmk.json"),
    )
    .with("its place", program.as_os_str().as_encoded_bytes());
    let record = session.cache.cached(&key, || {
        let banner = helpers::ask(
            session
                .settings
                .trust
                .command("latexmk")?
                .args(["-norc", "-v"]),
        )?;
        let result = banner.trim().trim_start_matches("Latexmk, ").to_owned();
        Ok(Computed {
            inputs: vec![program.clone()],
            outputs: Vec::new(),
            result,
        })
    });
    Ok(record?.result)
}

struct Tracer<'a> {
    rendered: &'a Rendered,
    session: &'a Session,
    search: Vec<PathBuf>,
    items: Vec<Item>,
}

impl Tracer<'_> {
    fn hashes(&self, files: impl IntoIterator<Item = PathBuf>) -> BTreeMap<String, Option<String>> {
        files
            .into_iter()
            .map(|file| (self.session.shown(&file), self.session.cache.hash(&file)))
            .collect()
    }

    fn of_file(&self, kind: ItemKind, name: &str, file: &Path) -> Item {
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
        let values = manifest.values.keys().filter(|name| {
            mentions.reads("values", name) || (is_named(name) && !manifest.data.contains_key(*name))
        });
        let data = manifest
            .data
            .keys()
            .filter(|name| is_named(name) || mentions.strings.contains(*name));
        let functions = mentions.functions.iter().filter(|name| {
            self.session
                .settings
                .extensions
                .functions
                .contains_key(*name)
        });
        let named = values
            .map(|name| format!("value {name}"))
            .chain(data.map(|name| format!("data {name}")));
        params
            .chain(named)
            .chain(functions.map(|name| format!("Rust function {name}")))
            .collect()
    }

    /// `item` with the recipe and the inputs of what makes it.
    fn made_by(&self, producer: &Producer, mut item: Item) -> Item {
        let session = self.session;
        let manifest = &self.session.manifest;
        if let Some(command) = producer.command {
            let lock = schedule::read_lock(session).unwrap_or_default();
            let inputs = lock
                .entry(producer.table, producer.name)
                .into_iter()
                .flat_map(|entry| entry.inputs.iter().chain(&entry.followed));
            item.inputs = inputs
                .map(|(name, hash)| (name.clone(), Some(hash.clone())))
                .collect();
            item.recipe = Some(format!("command {:?}", command.get_ref()));
            let on_line = manifest.params.keys().filter(|key| {
                command
                    .get_ref()
                    .iter()
                    .any(|word| word.contains(&format!("params.{key}")))
            });
            item.depends_on.extend(
                manifest
                    .parameters_of(producer)
                    .keys()
                    .chain(on_line)
                    .map(|key| format!("parameter {key}")),
            );
        } else if let Some((set, generator)) = producer
            .data
            .and_then(|set| Some((set, set.generator.as_ref()?)))
        {
            let record = session
                .cache
                .last::<()>(&execute::generator_key(session, producer.name));
            item.inputs =
                self.hashes(record.map_or(Vec::new(), |record| record.files_read(&session.root)));
            let args: Vec<String> = set
                .args
                .iter()
                .map(|(key, entry)| format!("{key} = {}", expression(entry)))
                .collect();
            item.recipe = Some(format!(
                "generator {}({})",
                generator.get_ref(),
                args.join(", ")
            ));
            item.depends_on.extend(
                set.args
                    .values()
                    .flat_map(|entry| self.dependencies(&Mentions::of(&expression(entry)))),
            );
        }
        let is_input = |file: &toml::Spanned<PathBuf>| {
            item.inputs
                .contains_key(&session.shown(&session.path(file.get_ref())))
        };
        let sets = manifest
            .data
            .iter()
            .filter(|(_, other)| is_input(&other.file))
            .map(|(name, _)| format!("data {name}"));
        let steps = manifest
            .steps
            .iter()
            .filter(|(_, step)| step.outputs.iter().any(is_input))
            .map(|(name, _)| format!("step {name}"));
        let needed: Vec<String> = sets.chain(steps).collect();
        item.depends_on.extend(needed);
        item
    }

    /// A line of the manifest, as `file:line`.
    fn in_manifest(&self, line: usize) -> String {
        format!("{}:{line}", self.session.shown(&self.session.manifest.file))
    }

    fn add_parameters(&mut self) {
        let manifest = &self.session.manifest;
        for (name, entry) in &manifest.params {
            self.items.push(Item {
                kind: ItemKind::Parameter,
                name: name.clone(),
                value: Some(entry.get_ref().to_string()),
                defined_at: self.in_manifest(manifest.line_of(entry)),
                ..Item::default()
            });
        }
    }

    fn add_steps(&mut self) {
        let session = self.session;
        for producer in session
            .manifest
            .producers()
            .iter()
            .filter(|producer| producer.data.is_none())
        {
            let outputs = self.hashes(
                producer
                    .outputs
                    .iter()
                    .map(|output| session.path(output.get_ref())),
            );
            let item = Item {
                kind: ItemKind::Data,
                name: producer.name.to_owned(),
                is_step: true,
                defined_at: self.in_manifest(
                    producer
                        .command
                        .map_or(1, |command| session.manifest.line_of(command)),
                ),
                hash: Some(files::hash_of(format!("{outputs:?}"))),
                outputs,
                ..Item::default()
            };
            self.items.push(self.made_by(producer, item));
        }
    }

    /// The item for a data set of many files.
    fn of_folder(&self, name: &str, pattern: &str, folder: &Folder) -> Item {
        let session = self.session;
        let record_file = session
            .cache_folder()
            .join(format!("data/{name}.files.json"));
        let key = CacheKey::new("provenance", record_file).with("a file", &folder.stamp);
        let hashes = || {
            folder
                .matches
                .iter()
                .map(|one| (session.shown(&one.file), files::hash(&one.file)))
        };
        let record = session
            .cache
            .cached(&key, || Ok(Computed::without_files(hashes().collect())));
        let inputs: BTreeMap<String, Option<String>> =
            record.map(|record| record.result).unwrap_or_default();
        Item {
            kind: ItemKind::Data,
            name: name.to_owned(),
            file: Some(pattern.to_owned()),
            hash: Some(files::hash_of(format!("{inputs:?}"))),
            inputs,
            ..Item::default()
        }
    }

    fn add_data_sets(&mut self) {
        let session = self.session;
        let producers = session.manifest.producers();
        for (name, set) in &session.manifest.data {
            let file = session.path(set.file.get_ref());
            let mut item = match (
                self.rendered.host.data.folder(name).ok().flatten(),
                &set.files,
            ) {
                (Some(folder), Some(pattern)) => self.of_folder(name, pattern.get_ref(), &folder),
                _ => self.of_file(ItemKind::Data, name, &file),
            };
            item.defined_at = self.in_manifest(session.manifest.line_of_set(set));
            let is_its_file = |output: &String| {
                *output == session.shown(&file) || item.inputs.contains_key(output)
            };
            item.depends_on = self
                .items
                .iter()
                .filter(|step| step.outputs.keys().any(is_its_file))
                .map(Item::label)
                .collect();
            if let Some(producer) = producers
                .iter()
                .find(|producer| producer.data.is_some() && producer.name == name)
            {
                item = self.made_by(producer, item);
            }
            self.items.push(item);
        }
    }

    fn of_expression(&self, kind: ItemKind, name: &str, recipe: String, line: usize) -> Item {
        Item {
            kind,
            name: name.to_owned(),
            defined_at: self.in_manifest(line),
            depends_on: self.dependencies(&Mentions::of(&recipe)),
            recipe: Some(recipe),
            ..Item::default()
        }
    }

    fn add_values_and_claims(&mut self) {
        let manifest = &self.session.manifest;
        for (name, entry) in &manifest.values {
            let description = self.rendered.described.get(name);
            self.items.push(Item {
                value: description.map(|description| description.words.clone()),
                hash: description.map(|description| description.hash.clone()),
                tex: self.rendered.values.get(name).cloned(),
                ..self.of_expression(
                    ItemKind::Value,
                    name,
                    expression(entry),
                    manifest.line_of(entry),
                )
            });
        }
        for (name, (file, line)) in &self.rendered.in_place {
            let description = self.rendered.described.get(name);
            let recipe = values::expression_of(name).unwrap_or_default().to_owned();
            self.items.push(Item {
                value: description.map(|description| description.words.clone()),
                hash: description.map(|description| description.hash.clone()),
                tex: self.rendered.values.get(name).cloned(),
                defined_at: format!("{}:{line}", self.session.shown(file)),
                ..self.of_expression(ItemKind::Value, name, recipe, *line)
            });
        }
        for claim in &manifest.claims {
            let line = manifest.line_of(&claim.holds);
            self.items.push(self.of_expression(
                ItemKind::Claim,
                &claim.says,
                claim.holds.get_ref().clone(),
                line,
            ));
        }
    }

    fn add_templates(&mut self) {
        let templates = &self.rendered.templates;
        let folder = self.session.generated_folder();
        for (output, origin) in &self.rendered.outputs {
            let file = &templates.files[origin.template];
            let (reached, mentions) = templates.reachable_from(file);
            let name = files::with_slashes(files::within(output, &folder));
            let mut item = self.of_file(ItemKind::Template, name.trim_end_matches(".tex"), output);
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
            let value = values::printed_by(&command).map(|(name, _)| format!("value {name}"));
            let figure = command
                .argument()
                .filter(|_| command.name == "cachedfigure");
            let label = value.or(figure.map(|(name, _)| format!("figure {name}")));
            uses.extend(label.map(|label| (label, command.start)));
            let file = includes::included(&command, Figures::Follow)
                .and_then(|(name, _)| includes::resolve(name, &self.search))
                .map(|file| self.session.shown(&file));
            let template = file.and_then(|file| {
                let mut templates = self
                    .items
                    .iter()
                    .filter(|item| item.kind == ItemKind::Template);
                templates.find(|item| item.file.as_ref() == Some(&file))
            });
            uses.extend(template.map(|item| (item.label(), command.start)));
        }
        for item in self.items.iter().filter(|item| item.kind == ItemKind::Data) {
            for file in item.file.iter().chain(item.outputs.keys()) {
                let name = if files::is_one_of(Path::new(file), &["pdf", "png", "tex"]) {
                    files::stem(Path::new(file))
                } else {
                    files::name(Path::new(file))
                };
                let found = memchr::memmem::find_iter(code.as_bytes(), &name);
                let whole_names = found.filter(|at| code[..*at].ends_with(['{', '/']));
                uses.extend(whole_names.map(|at| (item.label(), at)));
            }
        }
        uses
    }

    fn add_figures_and_uses(&mut self, document: &Document) {
        let sources = document.sources(self.session);
        for name in sources
            .iter()
            .flat_map(|(_, code)| source::arguments(code, "cachedfigure"))
            .collect::<BTreeSet<_>>()
        {
            let Some(file) = includes::resolve(name, &self.search) else {
                continue;
            };
            let input = format!("\\input{{{name}}}");
            let parts = walk::file_with_parts(name, &self.search, Figures::Follow);
            let mut item = self.of_file(ItemKind::Figure, name, &file);
            item.defined_at = self.session.shown(&self.rendered.source_of(&file, 1).0);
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
                let (file, line) = self.rendered.source_of(file, line);
                let place = format!("{}:{line}", self.session.shown(&file));
                let item = self
                    .items
                    .iter_mut()
                    .find(|item| label.ends_with(&item.name) && item.label() == label);
                item.filter(|item| !item.used_at.contains(&place))
                    .into_iter()
                    .for_each(|item| item.used_at.push(place.clone()));
            }
        }
    }
}

/// Every parameter, step, data set, value, claim, template and figure, with its sources and its
/// uses.
pub fn trace(rendered: &Rendered, document: &Document) -> Vec<Item> {
    let session = &*rendered.session;
    let mut tracer = Tracer {
        rendered,
        session,
        search: document.search_path(session),
        items: Vec::new(),
    };
    tracer.add_parameters();
    tracer.add_steps();
    tracer.add_data_sets();
    tracer.add_values_and_claims();
    tracer.add_templates();
    tracer.add_figures_and_uses(document);
    // Asked here so that it overlaps with TeX's work. An error comes again when the answer is
    // needed.
    let _ = latexmk_version(session);
    tracer.items
}
