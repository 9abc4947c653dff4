//! Makes the files that TeX asks for while it runs: point layers, and converted images.

use crate::session::host;
use crate::stages::render::Rendered;
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use texkiln_base::cache::{CacheKey, Computed};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::text::locked;
use texkiln_engine::images;
use texkiln_engine::job::Job;
use texkiln_points::layer;
use texkiln_protocol::{FileRequest, ToTex};
use texkiln_syntax::commands::Reads;
use texkiln_syntax::{includes, source};

/// A PNG file smaller than this is packed again in less time than it takes to ask for a copy.
const SMALLEST_PNG: u64 = 8 << 10;

/// The file that was made, if one was needed.
type Made = Result<Option<PathBuf>>;

/// Makes the point layers and the converted images of one document.
pub struct RequestedFiles<'a> {
    rendered: &'a Rendered,
    job: &'a Job,
    /// By the name of its record. Each is made once, however many runs ask at the same time.
    made: Mutex<HashMap<String, Arc<OnceLock<Made>>>>,
}

impl<'a> RequestedFiles<'a> {
    /// For the runs of `job`, with no file made yet.
    pub fn new(rendered: &'a Rendered, job: &'a Job) -> Self {
        Self {
            rendered,
            job,
            made: Mutex::default(),
        }
    }

    /// Makes the file, and returns what tells TeX to use it.
    pub fn answer(&self, request: &FileRequest) -> Result<ToTex> {
        let (FileRequest::Image(name), Some(copy)) = (request, self.make(request)?) else {
            return Ok(ToTex::Continue);
        };
        let extension = files::extension(&copy);
        Ok(
            if files::is_one_of(name.as_ref(), &["png"]) && extension == "pdf" {
                ToTex::UseMaskedImage(self.job.route(&copy))
            } else {
                ToTex::UseImage {
                    stem: self.job.route(&copy.with_extension("")),
                    extension,
                }
            },
        )
    }

    /// The author's file that a request for an image names.
    pub fn original(&self, request: &FileRequest) -> Option<PathBuf> {
        let FileRequest::Image(name) = request else {
            return None;
        };
        includes::resolve(&name.replace('"', ""), &self.job.search)
    }

    /// Makes the file unless the cache has it, and returns its path. `None` if TeX can do without.
    pub fn make(&self, request: &FileRequest) -> Made {
        match request {
            FileRequest::Image(_) => self
                .original(request)
                .map_or(Ok(None), |image| self.convert(&image)),
            FileRequest::Layer { file, id, geometry } => {
                let (layer, spool) = self.layer(id)?;
                self.once("point layer", &files::stem(file.as_ref()), None, || {
                    Ok(Some((layer.draw(&spool, geometry)?, "pdf")))
                })
            }
            FileRequest::Corners { file, id, limits } => {
                let (_, spool) = self.layer(id)?;
                let corners = || {
                    Ok(Some((
                        layer::corners_within(&spool, limits)?.into_bytes(),
                        "tex",
                    )))
                };
                self.once("point layer", &files::stem(file.as_ref()), None, corners)
            }
        }
    }

    /// A layer that a template declared, and the file of its points.
    fn layer(&self, id: &str) -> Result<(&layer::Layer, PathBuf)> {
        let stray =
            || Diagnostic::error(r"\texkilnpoints can only come from `points(…)` in a template");
        let layer = self.rendered.notes.layers.get(id).ok_or_else(stray)?;
        Ok((
            layer,
            host::spool_file(&self.rendered.session, &layer.spool),
        ))
    }

    fn convert(&self, image: &Path) -> Made {
        let session = &self.rendered.session;
        let is_eps = files::is_one_of(image, &["eps"]);
        let hash = session.cache.hash(image).filter(|_| {
            is_eps
                || image
                    .metadata()
                    .is_ok_and(|found| found.len() >= SMALLEST_PNG)
        });
        let Some(hash) = hash else { return Ok(None) };
        self.once(
            &format!("image {}", session.shown(image)),
            &format!("texkiln-image-{}", &hash[..16]),
            Some(image),
            || {
                if is_eps {
                    Ok(Some((
                        images::eps_to_pdf(image, session.scratch()?.path(), self.job)?,
                        "pdf",
                    )))
                } else {
                    images::faster_png(&files::read(image)?, image)
                }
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
        let cell = locked(&self.made)
            .entry(name.to_owned())
            .or_default()
            .clone();
        let run = || {
            let cache_key = CacheKey::new(
                title,
                self.job.cache_folder.join(format!("steps/{name}.json")),
            )
            .with("this program", cache.program_hash());
            let record = cache.cached(&cache_key, || {
                let made =
                    make()?.map(|(content, extension)| (format!("{name}.{extension}"), content));
                made.iter().try_for_each(|(name, content)| {
                    store::write(&self.job.support().join(name), content)
                })?;
                let name = made.map(|(name, _)| name);
                let inputs = source.into_iter().map(Path::to_owned).collect();
                let outputs = name
                    .iter()
                    .map(|name| self.job.support().join(name))
                    .collect();
                Ok(Computed {
                    inputs,
                    outputs,
                    result: name,
                })
            })?;
            Ok(record.result.map(|name| self.job.support().join(name)))
        };
        cell.get_or_init(run).clone()
    }

    /// Converts the images that `sources` name, on all cores, before TeX gets to them.
    pub(crate) fn convert_ahead<'c>(&self, sources: impl Iterator<Item = &'c str>, kinds: &[&str]) {
        let mut folders = vec![String::new()];
        let mut names = BTreeSet::new();
        for code in sources {
            folders.extend(
                source::arguments(code, "graphicspath")
                    .flat_map(|list| list.split(['{', '}']))
                    .map(str::to_owned),
            );
            names.extend(includes::names(code, Reads::Graphics));
        }
        let find = |name: &str| {
            let mut spellings = ["", ".pdf", ".png", ".jpg", ".eps"]
                .iter()
                .flat_map(|ending| {
                    folders
                        .iter()
                        .map(move |folder| format!("{folder}{name}{ending}"))
                });
            spellings.find_map(|spelling| {
                includes::resolve(&spelling, &self.job.search)
                    .filter(|file| !files::is_one_of(file, &["tex"]))
            })
        };
        let images: Vec<PathBuf> = names
            .into_iter()
            .filter_map(find)
            .filter(|file| files::is_one_of(file, kinds))
            .collect();
        // A failure is met again, and reported, if TeX does ask for that image.
        images
            .par_iter()
            .with_max_len(1)
            .for_each(|image| drop(self.convert(image)));
    }

    /// Removes what this build has not needed.
    pub(crate) fn prune(&self) -> Result<()> {
        let made = locked(&self.made);
        let is_wanted = |file: &Path| {
            made.contains_key(&files::stem(file)) || !files::name(file).starts_with("texkiln-")
        };
        store::prune(&self.job.support(), is_wanted)
            .and_then(|()| store::prune(&self.job.cache_folder.join("steps"), is_wanted))
    }
}
