//! Runs a preamble to dump a format, and finds out from that run where a format can end.

use super::places::DumpPlaces;
use crate::job::Job;
use crate::run::{self, Purpose, Run};
use crate::workspace::{self, AuxFiles, Workspace};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use texkiln_base::cache::{Cache, Computed};
use texkiln_base::diagnostic::{OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::process::Reply;
use texkiln_base::text::pattern;
use texkiln_protocol::{FromTex, ToTex};
use texkiln_syntax::source::Source;

/// The main file, as far as a format is concerned.
pub struct Preamble<'a> {
    pub main: &'a Path,
    pub source: &'a Source,
    /// Its text without comments.
    pub code: &'a str,
    /// Gives the TeX that defines the values which some code names.
    pub values_in: &'a dyn Fn(&str) -> String,
}

/// A file that the preamble opened and wrote nothing to. It is opened again when the format is
/// loaded.
#[derive(Serialize, Deserialize)]
pub struct EmptyStream {
    pub number: u8,
    pub name: String,
}

/// How the making of a format went.
#[derive(Serialize, Deserialize)]
pub struct Dumped {
    /// How much of the main file this result depends on.
    pub read_up_to: usize,
    /// How much of the main file the format stands for. `None` if there is no format.
    pub covers: Option<usize>,
    /// Why it does not cover all packages.
    pub obstacle: Option<String>,
    pub streams: Vec<EmptyStream>,
    /// The arguments of each stack of colours that it made, by the stack's number.
    pub color_stacks: BTreeMap<usize, String>,
    /// The files that went into it. Those of the project are named from the folder where TeX runs.
    pub files_used: Vec<PathBuf>,
}

/// What one run of the preamble showed.
struct Findings {
    /// The last place at which a format could have ended.
    last_good_place: Option<usize>,
    /// Why the run made no usable format.
    obstacle: Option<String>,
}

/// Writes the format to `file`, or removes that file if there can be none.
pub fn dump(
    job: &Job,
    cache: &Cache,
    preamble: &Preamble,
    places: &DumpPlaces,
    file: &Path,
) -> Result<Computed<Dumped>> {
    store::remove(file)?;
    let mut run = attempt(job, preamble, places)?;
    job.note_opened(cache, run.files_used());
    let inputs = run
        .inputs()
        .into_iter()
        .filter(|input| input != preamble.main)
        .collect();
    let Findings {
        last_good_place,
        obstacle,
    } = examine(&run, job);
    let mut covers = last_good_place;
    let mut read_up_to = covers.unwrap_or(0);
    if obstacle.is_some() {
        read_up_to = places.last();
        // A shorter format is worth having if it holds the class.
        covers = covers.filter(|&place| preamble.code[..place].contains(r"\documentclass"));
        if let Some(place) = covers {
            run = attempt(
                job,
                preamble,
                &DumpPlaces {
                    all: vec![place],
                    planned: place,
                },
            )?;
            covers = covers.filter(|_| examine(&run, job).obstacle.is_none());
        }
    }
    if covers.is_some() {
        // Stored unpacked, since every later run would spend longer unpacking than reading it.
        store::write(file, unpacked(&job.file_in(&run.workspace.folder, "fmt"))?)?;
    }
    let streams = empty_streams(&run);
    let color_stacks = color_stacks(&run);
    store::remove(&run.workspace.folder)?;
    let portable = |file: PathBuf| {
        if file.starts_with(files::parent(&job.folder)) {
            files::route(&file, &job.folder)
        } else {
            file
        }
    };
    let result = Dumped {
        read_up_to,
        covers,
        obstacle: obstacle.filter(|_| covers != Some(places.planned)),
        streams,
        color_stacks,
        files_used: run.files_used().into_iter().map(portable).collect(),
    };
    Ok(Computed {
        inputs,
        outputs: vec![file.to_owned()],
        result,
    })
}

/// Runs the preamble. TeX dumps at the first place, from the planned one on, at which it can.
fn attempt(job: &Job, preamble: &Preamble, places: &DumpPlaces) -> Result<Run> {
    let values = (preamble.values_in)(&preamble.code[..places.last()]);
    let mut driver = format!(
        "{}{}{}{values}",
        job.prelude(),
        job.load("dialogue"),
        job.load("format")
    );
    let mut copied = 0;
    for &place in &places.all {
        let question = if place < places.planned {
            ToTex::ReportDumpPlace(place)
        } else {
            ToTex::DumpIfPossible(place)
        };
        driver += &format!("{}{question}", &preamble.source.text[copied..place]);
        copied = place;
    }
    driver += r"\csname tex_end:D\endcsname";
    let mut workspace = Workspace::new(&job.cache_folder.join("dump"), &AuxFiles::new())?;
    workspace.give(
        &workspace::main_copy(job),
        preamble.main,
        preamble.source.encode(&driver),
    )?;
    let mut running = run::start_engine(job, &workspace, None, Purpose::Format)?;
    // Whatever asks a question in a preamble cannot be part of a format.
    let finished = running.listen(job.limit(), |line| {
        if texkiln_protocol::is_for_texkiln(line) {
            Reply::Leave
        } else {
            Reply::Nothing
        }
    });
    drop(running);
    Ok(Run::collect(job, &workspace, finished))
}

fn color_stacks(run: &Run) -> BTreeMap<usize, String> {
    let lookups = files::read_lossy(&run.workspace.folder.join(workspace::LOOKUPS_FILE));
    let stack = |(name, _): (&str, &str)| match FromTex::in_lookup(name)? {
        FromTex::MadeColorStack { number, arguments } => Some((number, arguments)),
        _ => None,
    };
    run::searches(&lookups).filter_map(stack).collect()
}

fn empty_streams(run: &Run) -> Vec<EmptyStream> {
    let opening = pattern(r#"(?m)^\\openout(\d+) = `"?([\w./ -]+)"?'\."#);
    let streams = opening.captures_iter(&run.log).filter_map(|found| {
        Some(EmptyStream {
            number: found[1].parse().ok()?,
            name: found[2].to_owned(),
        })
    });
    let is_empty = |name: &str| {
        run.workspace
            .folder
            .join(name)
            .metadata()
            .is_ok_and(|found| found.len() == 0)
    };
    streams
        .filter(|stream| FromTex::in_file_name(&stream.name).is_none() && is_empty(&stream.name))
        .collect()
}

fn examine(run: &Run, job: &Job) -> Findings {
    let folder = &run.workspace.folder;
    // An image opens the PDF, though no object is written to it.
    let mut harmless: Vec<PathBuf> = ["log", "fmt", "pdf"]
        .map(|kind| job.file_in(folder, kind))
        .into();
    harmless.extend(
        empty_streams(run)
            .iter()
            .map(|stream| folder.join(&stream.name)),
    );
    let mut last_good_place = None;
    for file in run.written.iter().filter(|file| !harmless.contains(file)) {
        match FromTex::in_file_name(&files::name(file)) {
            Some(FromTex::CanDumpAt(place)) => last_good_place = Some(place),
            _ => {
                return Findings {
                    last_good_place,
                    obstacle: Some(format!("it writes {}", files::name(file))),
                };
            }
        }
    }
    let refused = FromTex::in_errors(&run.log)
        .into_iter()
        .find_map(|message| match message {
            FromTex::CannotDump(primitive) => Some(primitive),
            _ => None,
        });
    let obstacle = match refused {
        Some(primitive) => Some(format!(r"it uses \{primitive}")),
        None if !run.finished.succeeded() => Some("it fails by itself".to_owned()),
        None if !job.file_in(folder, "fmt").exists() => {
            Some("it leaves a file or a group open, or text on the page".to_owned())
        }
        None => None,
    };
    Findings {
        last_good_place,
        obstacle,
    }
}

/// The content of a format, which an engine loads sooner than its packed file.
pub fn unpacked(file: &Path) -> Result<Vec<u8>> {
    let packed = files::read(file)?;
    let Some(length) = packed
        .last_chunk()
        .filter(|_| packed.starts_with(b"\x1f\x8b"))
    else {
        return Ok(packed);
    };
    // A gzip file ends with its unpacked length, so it can be unpacked in one piece.
    let mut content = vec![0; u32::from_le_bytes(*length) as usize];
    flate2::bufread::GzDecoder::new(&packed[..])
        .read_exact(&mut content)
        .cannot("unpack", file)?;
    Ok(content)
}
