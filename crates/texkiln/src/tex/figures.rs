//! The figures stage: typesets each `\cachedfigure` alone, in parallel, when what it read has changed.

use super::preamble::Format;
use super::run::AWAIT_LINE;
use super::watched::Watched;
use super::{Run, Typesetter, log, source};
use crate::base::cache::{Record, Step};
use crate::base::diagnostic::{Diagnostic, Error, Result};
use crate::base::files;
use crate::base::process::Input;
use crate::manifest::plain_name;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub const INDEX_FILE: &str = "texkiln-figures.tex";
/// The blank edge of a figure's PDF, in PDF points, as in texkiln.sty.
pub const MARGIN: f64 = 144.0;

/// A use of `\cachedfigure`, as the document reported it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Placement {
    pub name: String,
    /// The widths and the font at that place.
    pub context: String,
    /// What the body changed before that place, if anything.
    pub altered: String,
}

/// A point layer, as an axis asked for it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct LayerOrder {
    pub file: String,
    id: String,
    geometry: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Typeset {
    /// Width, height and depth, or why the figure cannot stand alone.
    pub size: Result<[String; 3], String>,
    layers: Vec<LayerOrder>,
}

pub struct Figure {
    pub placement: Placement,
    pub pdf: PathBuf,
    pub typeset: Typeset,
    pub was_redrawn: bool,
}

impl Placement {
    pub fn all_in(log: &str) -> BTreeSet<Self> {
        let parse = |fields: Vec<&str>| match fields[..] {
            [name, context, altered] => {
                Some(Self { name: name.into(), context: context.into(), altered: altered.into() })
            }
            _ => None,
        };
        log::reports(log, "figure").filter_map(parse).collect()
    }

    fn file_stem(&self) -> String {
        format!(
            "texkiln-{}-{}",
            plain_name(&self.name).replace('.', "_"),
            files::short_hash_of(format!("{}{}", self.name, self.context))
        )
    }
}

impl LayerOrder {
    pub fn all_in(log: &str) -> Vec<Self> {
        let parse = |fields: Vec<&str>| match fields[..] {
            [file, id, geometry] if crate::manifest::is_plain_name(file) => {
                Some(Self { file: file.into(), id: id.into(), geometry: geometry.into() })
            }
            _ => None,
        };
        log::reports(log, "layer").filter_map(parse).collect()
    }
}

impl Typesetter<'_> {
    /// Makes sure that the layer's PDF is there. Returns whether it had to be drawn.
    pub fn supply_layer(&self, order: &LayerOrder) -> Result<bool> {
        let (file, mut drawn) = (self.support.join(&order.file), false);
        let record = format!("steps/{}.json", files::stem(&file));
        let step =
            Step::new("point layer", self.folder.join(record)).with("this program", self.session.cache.program_hash());
        self.session.cached(&step, || {
            drawn = true;
            let stray = || Diagnostic::error(r"\texkilnpoints can only come from `points(…)` in a template");
            let layer = self.rendered.declared.layers.get(&order.id).ok_or_else(stray)?;
            layer.draw(self.session, &order.geometry, &file)?;
            Ok((vec![], vec![file.clone()], ()))
        })?;
        Ok(drawn)
    }

    /// Checks the layers of an earlier run that the templates still declare.
    pub fn renew_layers(&self, orders: &[LayerOrder]) -> Result<()> {
        let mut current = orders.iter().filter(|order| self.rendered.declared.layers.contains_key(&order.id));
        current.try_for_each(|order| self.supply_layer(order).map(drop))
    }

    /// The code of a figure and of all that it includes.
    pub fn figure_code(&self, name: &str) -> String {
        let files = source::included_files(&format!("\\input{{{name}}}"), &self.search, true);
        files.into_iter().map(|(_, code)| code).collect()
    }

    /// A driver that typesets `body` after the preamble. It defines only the values that are named,
    /// so that the others can change without redrawing anything.
    pub fn figure_driver(&self, format: Option<&Format>, code: &str, body: &str) -> String {
        let end = self.preamble_end.unwrap_or(0);
        let values = self.values_named_in(&format!("{}{code}", &self.code[..end]));
        let opening =
            self.opening(format, &format!(r"\expandafter\def\csname texkiln@deferred\endcsname{{}}{values}"), end);
        let wait = format!(r"\expandafter\def\csname texkiln@awaitlayer\endcsname{{{AWAIT_LINE}}}");
        // The document must end properly: pgf writes its patterns and opacities only then.
        format!("{opening}{wait}\\begin{{document}}{body}\\end{{document}}\n")
    }

    /// Runs a figure's driver in `folder`, drawing each point layer while TeX waits for it.
    pub fn run_figure(&self, format: Option<&Format>, driver: &str, folder: &Path) -> Result<Run> {
        files::write(&self.file_in(folder, "tex"), self.document.source.encode(driver))?;
        let mut command = self.engine(format, folder);
        command.arg(self.route(&self.file_in(folder, "tex")));
        let mut outcome = Ok(());
        let run = self.finish(self.start(command, Input::Dialogue, folder)?, folder, |line| {
            let order = LayerOrder::all_in(line).pop();
            outcome = outcome
                .clone()
                .and_then(|()| order.as_ref().map_or(Ok(()), |order| self.supply_layer(order).map(drop)));
            line.starts_with("texkiln:layer").then_some("go")
        });
        outcome.map(|()| run)
    }

    fn figure(&self, format: Option<&Format>, placement: &Placement) -> Result<Figure> {
        let Placement { name, context, .. } = placement;
        let body = format!(r"\csname texkiln@typeset\endcsname{{{name}}}{{{context}}}");
        let driver = self.figure_driver(format, &self.figure_code(name), &body);
        let step = self
            .step(&format!("figure {name}"), &format!("steps/{}.json", placement.file_stem()))
            .with("the preamble", format.map_or("", |format| &format.key))
            .with("the preamble or a value that it prints", &driver);
        self.renew_layers(&self.session.cache.last::<Typeset>(&step).map_or(Vec::new(), |last| last.result.layers))?;

        let (pdf, mut was_redrawn) = (self.support.join(format!("{}.pdf", placement.file_stem())), false);
        let record: Record<Typeset> = self.session.cached(&step, || {
            was_redrawn = true;
            let scratch = self.session.scratch()?;
            let run = self.run_figure(format, &driver, scratch.path())?;
            let inputs =
                run.inputs(self).into_iter().filter(|file| format.is_none_or(|format| *file != format.file)).collect();
            let size = self.measure(&run)?;
            if size.is_ok() { files::copy(&self.file_in(scratch.path(), "pdf"), &pdf) } else { files::remove(&pdf) }?;
            Ok((inputs, vec![pdf.clone()], Typeset { size, layers: LayerOrder::all_in(&run.log) }))
        })?;
        if let Err(why) = &record.result.size {
            self.session.explain(&step.name, format!("typeset in place, since it does not stand alone ({why})"));
            self.distrust(step);
        }
        Ok(Figure { placement: placement.clone(), pdf, typeset: record.result, was_redrawn })
    }

    fn measure(&self, run: &Run) -> Result<Result<[String; 3], String>> {
        let size = log::reports(&run.log, "size").find_map(|fields| <[&str; 3]>::try_from(fields).ok());
        let complaint = || {
            let logged = self.messages(run).into_iter().find(|message| message.kind != log::Kind::Overfull);
            logged.map(|message| message.text).or_else(|| Some(self.undrawn_picture(run)?.message))
        };
        Ok(match size.filter(|_| run.finished.succeeded()) {
            None if run.finished.timed_out => return Err(self.failure(run).into()),
            None => Err(self.failure(run).message),
            // Left in place, the figure's trouble is reported with the document's.
            Some(size) => complaint().map_or(Ok(size.map(str::to_owned)), Err),
        })
    }

    pub fn update_figures(&self, format: Option<&Format>, placements: &BTreeSet<Placement>) -> Result<Vec<Figure>> {
        let (mut cached, altered): (Vec<&Placement>, Vec<_>) =
            placements.iter().partition(|placement| placement.altered.is_empty());
        for Placement { name, altered, .. } in altered {
            let why = format!("typeset in place, since `{altered}` is changed after \\begin{{document}}");
            self.session.explain(&format!("figure {name}"), why);
        }
        cached.retain(|placement| source::resolve(&placement.name, &self.search).is_some());
        let figures: Vec<Result<Figure>> =
            cached.into_iter().par_bridge().map(|placement| self.figure(format, placement)).collect();
        let mut figures = Error::gather(figures)?;
        figures.sort_by(|a, b| a.placement.cmp(&b.placement));
        Ok(figures)
    }

    /// The text of texkiln-figures.tex. `read` is what the document read when it last ran.
    pub fn figure_index(&self, placements: &BTreeSet<Placement>, figures: &[Figure], read: &[PathBuf]) -> String {
        let mut watched = Watched::default();
        watched.scan(&self.code);
        self.included.iter().for_each(|(_, code)| watched.scan(code));
        // Files that are included under a computed name, and the author's own packages.
        for file in read
            .iter()
            .filter(|file| self.is_project_file(file) && !self.included.iter().any(|(known, _)| known == *file))
        {
            if ["tex", "sty", "tikz"].contains(&files::extension(file).as_str()) {
                watched.scan(&source::code(&files::read_lossy(file)));
            }
        }
        let mut index = format!(
            "% The figures that texkiln has typeset.\n\\makeatletter\\texkiln@listedtrue\n{}",
            watched.declarations()
        );
        for Placement { name, context, altered } in placements {
            index += &watched.mentioned_by(name, &self.figure_code(name));
            let figure =
                figures.iter().find(|figure| figure.placement.name == *name && figure.placement.context == *context);
            index += &match figure.map(|figure| (files::name(&figure.pdf), &figure.typeset.size)) {
                Some((pdf, Ok([width, height, depth]))) => {
                    format!("\\texkiln@ready{{{name}}}{{{context}}}{{{pdf}}}{{{width}}}{{{height}}}{{{depth}}}\n")
                }
                _ if altered.is_empty() => format!("\\texkiln@unready{{{name}}}{{{context}}}\n"),
                _ => String::new(),
            };
        }
        index + "\\ifdefined\\texkiln@driven\\texkiln@buildingtrue\\fi\n"
    }

    /// Removes the figures and layers that the finished build did not use.
    pub fn prune(&self, figures: &[Figure], layers: &[LayerOrder]) -> Result<()> {
        let layers =
            figures.iter().flat_map(|figure| &figure.typeset.layers).chain(layers).map(|order| Path::new(&order.file));
        let used: BTreeSet<String> = figures
            .iter()
            .map(|figure| figure.pdf.as_path())
            .chain(layers)
            .chain([Path::new(INDEX_FILE)])
            .map(files::stem)
            .collect();
        let stored = [&self.support, &self.folder.join("steps")]
            .into_iter()
            .flat_map(|folder| files::entries(folder))
            .collect::<Vec<_>>();
        stored.iter().filter(|file| !used.contains(&files::stem(file))).try_for_each(|file| files::remove(file))
    }
}
