//! Precompiles the start of the preamble to a format, as far as that is known to change nothing.
//!
//! The format ends after the last package, so that the macros below it can be edited at no cost. It
//! ends later if a conditional is open there, and earlier if something happens that a format cannot
//! hold. `format.tex` is the TeX side.

pub mod dump;
pub mod places;

use crate::job::Job;
use dump::{Dumped, EmptyStream, Preamble};
use std::path::PathBuf;
use texkiln_base::cache::{Cache, CacheKey, Miss, Record};
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_manifest::paper::{Engine, ShellEscape};
use texkiln_protocol::ToTex;

/// A precompiled preamble.
#[derive(Clone)]
pub struct PreambleFormat {
    pub file: PathBuf,
    /// How much of the main file it stands for.
    pub covers: usize,
    /// A hash of all that went into it.
    pub key: String,
    /// The TeX code with which a run that has loaded it must start.
    pub resume: String,
    /// The part of that which makes its stacks of colours again.
    pub color_stacks: String,
    /// The files that it was made of.
    pub files_used: Vec<PathBuf>,
    /// Those, and the files that TeX looked for in vain.
    pub inputs: Vec<PathBuf>,
}

/// What came of asking for a format.
pub struct Precompiled {
    pub format: Option<PreambleFormat>,
    /// Why there is none, or why it does not cover all packages.
    pub obstacle: Option<String>,
    /// Whether TeX had to run.
    pub is_new: bool,
}

/// Where a job's format is kept.
pub fn file(job: &Job) -> PathBuf {
    job.cache_folder.join("texkiln-preamble.fmt")
}

/// Why no preamble of this job can be precompiled, if that is so.
pub fn obstacle_in(job: &Job) -> Option<&'static str> {
    if job.engine.writes_dvi() {
        Some("the pages go through a DVI file")
    } else if job.engine != Engine::Pdflatex {
        Some("a format cannot hold this engine's fonts and Lua state")
    } else if crate::tex_system::is_miktex() {
        Some("MiKTeX does not say which files the preamble looks for")
    } else if job.shell_escape == ShellEscape::Full {
        Some("with shell escape, a preamble can depend on anything")
    } else {
        None
    }
}

fn bare_key(job: &Job) -> CacheKey {
    job.cache_key("preamble", "preamble.json")
}

/// Has the next build try again to make the format.
pub fn forget(job: &Job, cache: &Cache) -> Result<()> {
    cache.forget(&bare_key(job))
}

/// The job's format, made now if the preamble or a file that it reads has changed.
pub fn precompile(job: &Job, cache: &Cache, preamble: &Preamble) -> Result<Precompiled> {
    let without = |why: &str| {
        Ok(Precompiled {
            format: None,
            obstacle: Some(why.to_owned()),
            is_new: false,
        })
    };
    let Some(places) = places::find(preamble.code, &job.search) else {
        return without(r"the main file has no \begin{document} of its own");
    };
    if let Some(why) = obstacle_in(job) {
        return without(why);
    }
    let bare = bare_key(job);
    let key_up_to = |offset: usize| {
        let end = places
            .all
            .iter()
            .copied()
            .find(|&place| place >= offset.max(places.planned))
            .unwrap_or(places.planned);
        let values = (preamble.values_in)(&preamble.code[..end]);
        bare.clone().with(
            "the preamble",
            [&preamble.source.text[..end], &values].concat(),
        )
    };
    let last = cache.last::<Dumped>(&bare).ok_or(Miss::NoRecord);
    let found = last.and_then(|last| {
        let key = key_up_to(last.result.read_up_to);
        cache.check(&key, &last).map(|()| last)
    });
    let is_new = found.is_err();
    let record: Record<Dumped> = found.or_else(|miss| {
        cache.explain(&bare.name, miss);
        let started = cache.now()?;
        let dumped = dump::dump(job, cache, preamble, &places, &file(job))?;
        cache.store(&key_up_to(dumped.result.read_up_to), started, dumped)
    })?;
    let dumped = &record.result;
    let streams: String = dumped.streams.iter().map(reopen).collect();
    let stacks = dumped
        .color_stacks
        .values()
        .cloned()
        .map(ToTex::MakeColorStack);
    let color_stacks: String = stacks.map(|stack| stack.to_string()).collect();
    let format = dumped.covers.map(|covers| PreambleFormat {
        file: file(job),
        covers,
        key: record.key(),
        resume: format!("{streams}{color_stacks}{}", ToTex::ResumeFormat),
        color_stacks,
        files_used: dumped
            .files_used
            .iter()
            .map(|name| files::normalize(&job.folder.join(name)))
            .collect(),
        inputs: record.inputs.keys().map(|file| cache.path(file)).collect(),
    });
    Ok(Precompiled {
        format,
        obstacle: record.result.obstacle,
        is_new,
    })
}

/// The TeX code that opens a stream again.
fn reopen(EmptyStream { number, name }: &EmptyStream) -> String {
    // latexmk knows an index by this line in the log.
    let notice = if name.ends_with(".idx") {
        format!(r"\wlog{{Writing index file {name}}}")
    } else {
        String::new()
    };
    format!(r#"\immediate\openout{number}="{name}"\relax{notice}"#)
}
