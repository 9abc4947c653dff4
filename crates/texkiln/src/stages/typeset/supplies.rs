//! Makes the files that TeX orders while it runs: point layers, and converted images.

use crate::base::cache::Step;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::disk::store;
use crate::base::files;
use crate::base::text::locked;
use crate::points::layer;
use crate::stages::layers;
use crate::stages::render::Rendered;
use crate::tex::images;
use crate::tex::job::Job;
use crate::tex::question::Order;
use crate::tex::sources::source;
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

/// A PNG file smaller than this is packed again in less time than it takes to ask for a copy.
const SMALLEST_PNG: u64 = 8 << 10;

/// The file that was made, if one was needed.
type Made = Result<Option<PathBuf>>;

pub struct Supplies<'a> {
    rendered: &'a Rendered,
    job: &'a Job,
    /// By the name of its record. Each is made once, however many runs ask at the same time.
    made: Mutex<HashMap<String, Arc<OnceLock<Made>>>>,
}

impl<'a> Supplies<'a> {
    pub fn new(rendered: &'a Rendered, job: &'a Job) -> Self {
        Self { rendered, job, made: Mutex::default() }
    }

    /// The answer to an order, once it is filled.
    pub fn answer(&self, order: &Order) -> Result<String> {
        Ok(match (order, self.fill(order)?) {
            (Order::Image(name), Some(copy))
                if files::is_one_of(name.as_ref(), &["png"]) && files::extension(&copy) == "pdf" =>
            {
                crate::tex::question::call("masked", &self.job.route(&copy))
            }
            (Order::Image(_), Some(copy)) => format!(
                r"\texkiln@instead{{{}}}{{{}}}",
                self.job.route(&copy.with_extension("")),
                files::extension(&copy)
            ),
            _ => String::new(),
        })
    }

    /// The author's file that an order for an image names.
    pub fn original(&self, order: &Order) -> Option<PathBuf> {
        let Order::Image(name) = order else { return None };
        source::resolve(&name.replace('"', ""), &self.job.search)
    }

    pub fn fill(&self, order: &Order) -> Made {
        let Order::Layer { file, id, geometry } = order else {
            return self.original(order).map_or(Ok(None), |image| self.convert(&image));
        };
        let stray = || Diagnostic::error(r"\texkilnpoints can only come from `points(…)` in a template");
        let layer = self.rendered.declared.layers.get(id).ok_or_else(stray)?;
        let spool = layers::spool_file(&self.rendered.session, &layer.spool);
        self.once("point layer", &files::stem(Path::new(file)), None, || match file.ends_with(".tex") {
            true => Ok(Some((layer::corners_within(&spool, geometry)?.into_bytes(), "tex"))),
            false => Ok(Some((layer.draw(&spool, geometry)?, "pdf"))),
        })
    }

    fn convert(&self, image: &Path) -> Made {
        let (session, is_eps) = (&self.rendered.session, files::is_one_of(image, &["eps"]));
        let hash = session
            .cache
            .hash(image)
            .filter(|_| is_eps || image.metadata().is_ok_and(|found| found.len() >= SMALLEST_PNG));
        let Some(hash) = hash else { return Ok(None) };
        self.once(
            &format!("image {}", session.shown(image)),
            &format!("texkiln-image-{}", &hash[..16]),
            Some(image),
            || match is_eps {
                true => Ok(Some((images::eps_to_pdf(image, session.scratch()?.path(), 0, self.job.patience)?, "pdf"))),
                false => images::faster_png(&files::read(image)?, image),
            },
        )
    }

    fn once(
        &self,
        title: &str,
        name: &str,
        source: Option<&Path>,
        make: impl FnOnce() -> Result<Option<(Vec<u8>, &'static str)>>,
    ) -> Made {
        let cache = &self.rendered.session.cache;
        let cell = locked(&self.made).entry(name.to_owned()).or_default().clone();
        let run = || {
            let step = Step::new(title, self.job.home.join(format!("steps/{name}.json")))
                .with("this program", cache.program_hash());
            let record = cache.cached(&step, || {
                let made = make()?.map(|(content, extension)| (format!("{name}.{extension}"), content));
                made.iter().try_for_each(|(name, content)| store::write(&self.job.support().join(name), content))?;
                let name = made.map(|(name, _)| name);
                Ok((
                    source.into_iter().map(Path::to_owned).collect(),
                    name.iter().map(|name| self.job.support().join(name)).collect(),
                    name,
                ))
            })?;
            Ok(record.result.map(|name| self.job.support().join(name)))
        };
        cell.get_or_init(run).clone()
    }

    /// Converts the images that `sources` name, on all cores, before TeX gets to them.
    pub fn convert_ahead<'c>(&self, sources: impl Iterator<Item = &'c str>, kinds: &[&str]) {
        let (mut folders, mut names) = (vec![String::new()], BTreeSet::new());
        for code in sources {
            folders.extend(
                source::arguments(code, "graphicspath").flat_map(|list| list.split(['{', '}'])).map(str::to_owned),
            );
            names.extend(source::arguments(code, "includegraphics"));
        }
        let find = |name: &str| {
            let mut spellings = ["", ".pdf", ".png", ".jpg", ".eps"]
                .iter()
                .flat_map(|ending| folders.iter().map(move |folder| format!("{folder}{name}{ending}")));
            spellings.find_map(|spelling| {
                source::resolve(&spelling, &self.job.search).filter(|file| !files::is_one_of(file, &["tex"]))
            })
        };
        let images: Vec<PathBuf> =
            names.into_iter().filter_map(find).filter(|file| files::is_one_of(file, kinds)).collect();
        // A failure is met again, and reported, if TeX does ask for that image.
        images.par_iter().with_max_len(1).for_each(|image| drop(self.convert(image)));
    }

    /// Removes what this build has not needed.
    pub fn prune(&self) -> Result<()> {
        let made = locked(&self.made);
        let is_wanted =
            |file: &Path| made.contains_key(&files::stem(file)) || !files::name(file).starts_with("texkiln-");
        store::prune(&self.job.support(), is_wanted)
            .and_then(|()| store::prune(&self.job.home.join("steps"), is_wanted))
    }
}
