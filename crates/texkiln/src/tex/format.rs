//! Precompiles the start of the preamble to a format, as far as that is known to change nothing.
//!
//! `format.tex` is the other side. The format ends after the last package, so that the macros below it
//! can be edited at no cost. It ends later if a conditional is open there, and earlier if something
//! happened that a format cannot hold.

use super::job::Job;
use super::run::{self, Purpose, Run};
use super::sources::source::{self, Command, Source};
use super::workspace::{State, Workspace};
use crate::base::cache::{Cache, Record, Step};
use crate::base::diagnostic::{OnFile, Result};
use crate::base::disk::store;
use crate::base::files;
use crate::base::process::Reply;
use crate::manifest::paper::Engine;
use serde::{Deserialize, Serialize};
use std::io::Read;
use std::path::{Path, PathBuf};

const RESUME: &str = r"\csname texkiln@resume\endcsname";

#[derive(Clone)]
pub struct Format {
    pub file: PathBuf,
    /// How much of the main file it stands for.
    pub covers: usize,
    /// Changes whenever anything that went into it does.
    pub key: String,
    /// TeX that goes on from it.
    pub resume: String,
    pub ingredients: Vec<PathBuf>,
    /// The ingredients, and the files that were looked for.
    pub inputs: Vec<PathBuf>,
}

/// The main file, and what to put before it.
pub struct Preamble<'a> {
    pub main: &'a Path,
    pub source: &'a Source,
    pub code: &'a str,
    /// TeX that defines the values which this code names.
    pub values_in: &'a dyn Fn(&str) -> String,
}

#[derive(Default, Serialize, Deserialize)]
struct Outcome {
    /// How much of the main file TeX read to find that out.
    reach: usize,
    /// `None` if there is no format.
    covers: Option<usize>,
    /// Why it does not cover all packages.
    shortfall: Option<String>,
    streams: Vec<(u8, String)>,
    ingredients: Vec<PathBuf>,
}

pub struct Precompiled {
    pub format: Option<Format>,
    pub shortfall: Option<String>,
    pub is_new: bool,
    /// To be forgotten if the build fails: a preamble with an error in it says nothing about formats.
    pub step: Option<Step>,
}

fn loads(command: &Command, search: &[PathBuf]) -> bool {
    let is_loader = |name: &str| {
        ["documentclass", "usepackage", "RequirePackage"].contains(&name)
            || (name.starts_with("use") && (name.ends_with("library") || name.ends_with("theme")))
    };
    let has_loader = |(name, _): (&str, usize)| {
        let included = source::included_files(&format!(r"\input{{{name}}}"), search, false);
        included.iter().any(|(_, code)| source::commands(code).any(|inner| is_loader(inner.name)))
    };
    is_loader(command.name) || command.argument().filter(|_| command.name == "input").is_some_and(has_loader)
}

/// The offsets at which a format could end, and the one at which it should.
pub fn checkpoints(code: &str, search: &[PathBuf]) -> Option<(Vec<usize>, usize)> {
    let end = source::preamble_end(code)?;
    let (mut places, mut planned) = (vec![end], None);
    for command in source::commands(&code[..end]).filter(|command| command.depth == 0) {
        let after = end - command.rest.len();
        let line = code[..command.start].rsplit('\n').next().unwrap_or_default();
        if command.name == "endofdump" {
            return Some((
                places.into_iter().filter(|&place| place < command.start).chain([command.start]).collect(),
                command.start,
            ));
        } else if loads(&command, search) && source::arguments_length(command.rest) > 0 {
            planned = Some(after + source::arguments_length(command.rest));
            places.extend(planned.into_iter().chain(line.trim().is_empty().then_some(command.start)));
        } else if command.name == "fi" && !line.contains(r"\expandafter") && command.rest.trim_start().starts_with('\\')
        {
            places.push(after);
        }
    }
    places.sort_unstable();
    places.dedup();
    Some((places, planned.unwrap_or(end)))
}

pub fn file(job: &Job) -> PathBuf {
    job.home.join("texkiln-preamble.fmt")
}

pub fn precompile(job: &Job, cache: &Cache, preamble: &Preamble) -> Result<Precompiled> {
    let without =
        |why: &str| Ok(Precompiled { format: None, shortfall: Some(why.to_owned()), is_new: false, step: None });
    let Some((places, planned)) = checkpoints(preamble.code, &job.search) else {
        return without(r"the main file has no \begin{document} of its own");
    };
    if job.engine != Engine::Pdflatex {
        return without("a format cannot hold this engine's fonts and Lua state");
    } else if job.shell_escape {
        return without("with shell escape, a preamble can depend on anything");
    }
    let (file, bare) = (file(job), job.step("preamble", "preamble.json"));
    let step_to = |reach: usize| {
        let reach = places.iter().copied().find(|&place| place >= reach.max(planned)).unwrap_or(planned);
        bare.clone().with(
            "the preamble",
            [&preamble.source.text[..reach], &(preamble.values_in)(&preamble.code[..reach])].concat(),
        )
    };
    let reach = cache.last::<Outcome>(&bare).map_or(0, |last| last.result.reach);
    let found = cache.lookup(&step_to(reach));
    let is_new = found.is_err();
    let record: Record<Outcome> = found.or_else(|why| {
        cache.explain(&bare.name, why);
        let started = cache.now()?;
        let (outcome, inputs) = dump(job, preamble, &places, planned, &file)?;
        cache.store(&step_to(outcome.reach), started, (inputs, vec![file.clone()], outcome))
    })?;
    let (key, inputs) = (record.key(), record.inputs.keys().map(|file| cache.path(file)).collect());
    let Outcome { covers, shortfall, streams, ingredients, .. } = record.result;
    let reopen = streams.iter().map(|(stream, name)| {
        // latexmk knows an index by this line in the log.
        let notice =
            if name.ends_with(".idx") { format!(r"\wlog{{Writing index file {name}}}") } else { String::new() };
        format!(r#"\immediate\openout{stream}="{name}"\relax{notice}"#)
    });
    let resume = reopen.chain([RESUME.to_owned()]).collect();
    let ingredients =
        ingredients.iter().map(|name| job.folder.join(name)).map(|file| files::normalize(&file)).collect();
    let format = covers.map(|covers| Format { file, covers, key, resume, ingredients, inputs });
    Ok(Precompiled { format, step: shortfall.is_some().then_some(bare), shortfall, is_new })
}

/// Makes `file`. Returns how that went, and what it depended on.
fn dump(
    job: &Job,
    preamble: &Preamble,
    places: &[usize],
    planned: usize,
    file: &Path,
) -> Result<(Outcome, Vec<PathBuf>)> {
    store::remove(file)?;
    let first = attempt(job, preamble, places, planned)?;
    let (clean, mut shortfall) = judge(&first, job);
    let inputs = first.inputs().into_iter().filter(|input| input != preamble.main).collect();
    let covers = clean.filter(|&covers| preamble.code[..covers].contains(r"\documentclass") || shortfall.is_none());
    let reach = if shortfall.is_some() { places[places.len() - 1] } else { covers.unwrap_or(0) };
    let run = match covers.filter(|_| shortfall.is_some()) {
        Some(earlier) => attempt(job, preamble, &[earlier], earlier)?,
        None => first,
    };
    let covers = covers.filter(|_| judge(&run, job).1.is_none());
    if covers.is_some() {
        // Stored unpacked, since every later run would spend longer unpacking than reading it.
        store::write(file, unpacked(&job.file_in(&run.workspace.folder, "fmt"))?)?;
    }
    let streams = empty_streams(&run);
    store::remove(&run.workspace.folder)?;
    shortfall = shortfall.filter(|_| covers != Some(planned));
    let ingredients =
        run.ingredients()
            .iter()
            .map(|file| {
                if file.starts_with(files::parent(&job.folder)) {
                    files::route(file, &job.folder)
                } else {
                    file.clone()
                }
            })
            .collect();
    Ok((Outcome { reach, covers, shortfall, streams, ingredients }, inputs))
}

/// Runs the preamble, and dumps at the first clean one of `places` from `planned` on.
fn attempt(job: &Job, preamble: &Preamble, places: &[usize], planned: usize) -> Result<Run> {
    let values = (preamble.values_in)(&preamble.code[..places[places.len() - 1]]);
    let mut driver = format!("{}{}{}{values}", job.prelude(), job.load("dialogue"), job.load("format"));
    let mut copied = 0;
    for &place in places {
        driver += &format!(
            r"{}\texkilncheckpoint{{{place}}}{{{}}}",
            &preamble.source.text[copied..place],
            u8::from(place >= planned)
        );
        copied = place;
    }
    driver += r"\csname tex_end:D\endcsname";
    let mut workspace = Workspace::new(&job.home.join("dump"), &State::new())?;
    workspace.give(&job.file_in(Path::new(""), "tex"), preamble.main, preamble.source.encode(&driver))?;
    let mut running = run::start_engine(job, &workspace, None, Purpose::Format)?;
    // Whatever asks a question in a preamble cannot be part of a format.
    let finished =
        running.listen(job.limit(), |line| if line.starts_with(b"texkiln:") { Reply::Leave } else { Reply::Nothing });
    drop(running);
    Ok(Run::of(job, &workspace, finished.unwrap_or_default()))
}

/// The files that a run opened and wrote nothing to, with their streams. Opening them again loses nothing.
fn empty_streams(run: &Run) -> Vec<(u8, String)> {
    let opening = crate::base::text::pattern(r#"(?m)^\\openout(\d+) = `"?([\w./ -]+)"?'\."#);
    let streams =
        opening.captures_iter(&run.log).filter_map(|found| Some((found[1].parse().ok()?, found[2].to_owned())));
    let is_empty = |name: &str| run.workspace.folder.join(name).metadata().is_ok_and(|found| found.len() == 0);
    streams.filter(|(_, name)| !name.starts_with("texkiln-clean") && is_empty(name)).collect()
}

/// The last place at which TeX's state could be dumped, and why the run made no good format.
fn judge(run: &Run, job: &Job) -> (Option<usize>, Option<String>) {
    let (mut clean, reopened) = (None, empty_streams(run));
    for file in &run.written {
        match files::name(file).strip_prefix("texkiln-clean.").and_then(|place| place.parse().ok()) {
            Some(place) => clean = Some(place),
            // An image opens the PDF, though no object is written to it.
            None if ["log", "fmt", "pdf"].iter().any(|kind| *file == job.file_in(&run.workspace.folder, kind)) => {}
            None if reopened.iter().any(|(_, name)| run.workspace.folder.join(name) == *file) => {}
            None => return (clean, Some(format!("it writes {}", files::name(file)))),
        }
    }
    let refused = crate::base::text::pattern(r"texkiln@cannotdump\s+\\texkiln@primitive \{(\w+)").captures(&run.log);
    let shortfall = match refused {
        Some(found) => Some(format!(r"it uses \{}", &found[1])),
        None if !run.finished.succeeded() => Some("it fails by itself".to_owned()),
        None if !job.file_in(&run.workspace.folder, "fmt").exists() => {
            Some("it leaves a file or a group open, or text on the page".to_owned())
        }
        None => None,
    };
    (clean, shortfall)
}

fn unpacked(file: &Path) -> Result<Vec<u8>> {
    let packed = files::read(file)?;
    let Some(length) = packed.last_chunk().filter(|_| packed.starts_with(b"\x1f\x8b")) else { return Ok(packed) };
    // A gzip file ends with its unpacked length, so it can be unpacked in one piece.
    let mut content = vec![0; u32::from_le_bytes(*length) as usize];
    flate2::bufread::GzDecoder::new(&packed[..]).read_exact(&mut content).cannot("unpack", file)?;
    Ok(content)
}
