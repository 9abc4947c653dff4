//! Precompiles the preamble to a format, where that is known to change nothing.

use super::{Document, Run, Typesetter, source};
use crate::base::cache::{Record, Step};
use crate::base::diagnostic::{OnFile, Result};
use crate::base::files;
use crate::manifest::Engine;
use crate::stages::render::Rendered;
use crate::stages::session::Session;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

/// Commands that open a file, which a format cannot hold open. The format ends before the first.
const FILE_OPENERS: [&str; 6] =
    ["makeindex", "makeglossary", "makeglossaries", "makenomenclature", "openout", "endofdump"];

/// pdfTeX does not dump what these primitives did. So they are noted while the format is made, and
/// done when it is loaded. A colour stack cannot be made again that way, so making one fails the dump.
const NOTE_PDF_SETTINGS: &str = concat!(
    r"\makeatletter\def\texkiln@deferred{}\def\texkiln@replay{}",
    r"\def\texkiln@note#1#2{\expandafter\let\csname texkiln@\string#1\endcsname#1",
    r"\protected\def#1{\ifdefined\texkiln@deferred\expandafter\texkiln@later\fi",
    r"\csname texkiln@\string#1\endcsname}\expandafter\let\csname tex_#2:D\endcsname#1}",
    r"\def\texkiln@later#1\endcsname#2{\xdef\texkiln@replay{\unexpanded\expandafter{\texkiln@replay#1\endcsname}",
    r"{\noexpand\unexpanded{#2}}}}",
    r"\texkiln@note\pdfinfo{pdfinfo}\texkiln@note\pdfcatalog{pdfcatalog}\texkiln@note\pdfnames{pdfnames}",
    r"\texkiln@note\pdfmapfile{pdfmapfile}\texkiln@note\pdfmapline{pdfmapline}\texkiln@note\pdftrailer{pdftrailer}",
    r"\let\texkiln@colorstack\pdfcolorstackinit\def\pdfcolorstackinit{\ifdefined\texkiln@deferred",
    r"\texkiln@nocolorstack\fi\texkiln@colorstack}\makeatother",
);
const DUMP: &str = r"\csname tex_dump:D\endcsname";
const RESUME: &str = concat!(
    r"\expandafter\let\csname texkiln@deferred\endcsname\texkilnundefined",
    r"\csname texkiln@replay\endcsname\let\endofdump\relax",
);

pub struct Format {
    pub file: PathBuf,
    /// How much of the main file it stands for.
    pub covers: usize,
    /// Changes whenever anything that went into it does.
    pub key: String,
    pub ingredients: Vec<PathBuf>,
}

/// The files that went into the format, or why there is none.
type Verdict = Result<Vec<PathBuf>, String>;

/// In a first build, precompiles the preamble on another core while `compute` runs. Should the
/// preamble turn out to read something computed, its step is found stale later and runs again.
pub fn while_precompiling<T>(session: &Arc<Session>, compute: impl FnOnce() -> T) -> T {
    if session.project.is_plain || session.generated_folder().exists() || session.manifest.data.is_empty() {
        return compute();
    }
    let Ok(nothing) = Rendered::empty(session) else { return compute() };
    std::thread::scope(|scope| {
        // A failure here is met again, and reported, in its turn.
        scope.spawn(|| Typesetter::new(&nothing, Document::paper(session)?)?.format().map(drop));
        compute()
    })
}

fn unpacked(file: &std::path::Path) -> Result<Vec<u8>> {
    let packed = files::read(file)?;
    let Some(length) = packed.last_chunk().filter(|_| packed.starts_with(b"\x1f\x8b")) else { return Ok(packed) };
    // A gzip file ends with its unpacked length, so it can be unpacked in one piece.
    let mut content = vec![0; u32::from_le_bytes(*length) as usize];
    flate2::bufread::GzDecoder::new(&packed[..]).read_exact(&mut content).cannot("unpack", file)?;
    Ok(content)
}

impl Typesetter<'_> {
    pub fn precompile(&self) -> Result<Option<Format>> {
        let format = self.format()?;
        match &format {
            Ok(_) if self.session.has_precompiled.load(Ordering::Relaxed) => {}
            Ok(_) => self.session.stage("preamble", Instant::now(), "up to date"),
            Err(why) => self.session.explain("preamble", format!("not precompiled: {why}")),
        }
        Ok(format.ok())
    }

    /// The current format, or why there is none.
    fn format(&self) -> Result<Result<Format, String>> {
        let started = Instant::now();
        let without = |why: &str| Ok(Err(why.to_owned()));
        let Some(preamble_end) = self.preamble_end else {
            return without(r"the main file has no \begin{document} of its own");
        };
        if self.engine != Engine::Pdflatex {
            return without("a format cannot hold this engine's fonts and Lua state");
        }
        let (mut covers, mut outermost) = (preamble_end, 0);
        for command in source::commands(&self.code[..preamble_end]).filter(|command| command.depth == 0) {
            let is_prefixed =
                command.start == outermost + r"\immediate".len() && self.code[outermost..].starts_with(r"\immediate");
            if FILE_OPENERS.contains(&command.name) {
                covers = if is_prefixed { outermost } else { command.start };
                break;
            }
            outermost = command.start;
        }
        let values = self.values_named_in(&self.code[..covers]);
        let driver =
            format!("{}{NOTE_PDF_SETTINGS}{values}{}\n{DUMP}\n", self.prelude(), &self.document.source.text[..covers]);
        let step = self.step("preamble", "preamble.json").with("the preamble", &driver);
        let file = self.folder.join("texkiln-preamble.fmt");
        let record: Record<Verdict> = self.session.cached(&step, || {
            let scratch = self.session.scratch()?;
            let run = self.dump(&driver, scratch.path())?;
            let verdict = self.judge(&run)?;
            files::remove(&file)?;
            if verdict.is_ok() {
                // Stored unpacked, since every later run would spend longer unpacking than reading it.
                files::write(&file, unpacked(&self.file_in(scratch.path(), "fmt"))?)?;
                self.session.has_precompiled.store(true, Ordering::Relaxed);
                self.session.stage("preamble", started, "precompiled");
            }
            Ok((run.inputs(self), vec![file.clone()], verdict))
        })?;
        let key = record.key();
        match record.result {
            Ok(ingredients) => {
                let ingredients = ingredients.iter().map(|file| self.session.path(file)).collect();
                Ok(Ok(Format { file, covers, key, ingredients }))
            }
            Err(why) => {
                self.distrust(step);
                without(&why)
            }
        }
    }

    fn dump(&self, driver: &str, folder: &std::path::Path) -> Result<Run> {
        files::write(&self.file_in(folder, "tex"), self.document.source.encode(driver))?;
        let mut command = self.engine(None, folder);
        command.arg("-ini").arg(format!("&{}", self.engine.program())).arg(self.route(&self.file_in(folder, "tex")));
        self.run(command, folder)
    }

    fn judge(&self, run: &Run) -> Result<Verdict> {
        let opened = run.written().into_iter().find(|file| !["log", "fmt"].contains(&files::extension(file).as_str()));
        Ok(if run.finished.timed_out {
            return Err(self.failure(run).into());
        } else if run.log.contains("texkiln@nocolorstack") {
            Err("it makes a colour stack, which a format cannot hold".to_owned())
        } else if !run.finished.succeeded() || !self.file_in(&run.folder, "fmt").exists() {
            Err(format!("it fails by itself ({})", self.failure(run).message))
        } else if let Some(file) = opened {
            Err(format!("it opens {}", files::name(&file)))
        } else if run.log.contains("\\end occurred") {
            Err("it ends inside a group or a conditional".to_owned())
        } else {
            Ok(run.ingredients(self).iter().map(|file| files::within(file, &self.session.root).to_owned()).collect())
        })
    }

    /// The start of a driver: what is left of the main file up to `end` once the format is loaded,
    /// on its own lines. `extra` goes on the first line.
    pub fn opening(&self, format: Option<&Format>, extra: &str, end: usize) -> String {
        let text = &self.document.source.text;
        match format {
            None => format!("{}{extra}{}", self.prelude(), &text[..end]),
            Some(format) => {
                let skipped = "%\n".repeat(text[..format.covers].matches('\n').count());
                format!("{}{RESUME}{extra}{skipped}{}", self.prelude(), &text[format.covers..end])
            }
        }
    }

    /// A step that runs TeX, with the settings that all of those share.
    pub fn step(&self, name: &str, record: &str) -> Step {
        let search_paths = super::run::SEARCH_VARIABLES.map(std::env::var_os);
        Step::new(name, self.folder.join(record))
            .with("the TeX engine", &self.engine_hash)
            .with("the date", format!("{:?}", self.date))
            .with(
                "the main file's name or the search path",
                format!("{}{}{search_paths:?}", self.job, self.route(&self.folder)),
            )
    }
}
