//! `cargo xtask bench`: the pipeline beside plain latexmk, on copies of the paper, in one run.

mod baseline;

use anyhow::{Context, Result, ensure};
use std::ffi::OsString;
use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const WORK: [&str; 4] = ["cold", "no change", "prose edit", "figure edit"];
const PROSE_EDIT: usize = 2;

/// The arguments of `bench`.
#[derive(clap::Args)]
pub struct Options {
    /// How often to time each kind of work; the median counts
    #[arg(long, default_value = "3")]
    rounds: NonZeroUsize,
}

/// A way to build the paper, and the files that stand for an author's edits.
struct Contender {
    folder: PathBuf,
    command: Vec<OsString>,
    prose: PathBuf,
    figure: PathBuf,
    pdf: PathBuf,
}

/// Times both ways of building, and prints a table of ratios.
pub fn run(options: &Options) -> Result<()> {
    let project = texkiln::Project::find(".".as_ref())?;
    let scratch = tempfile::tempdir()?;
    let rounds = options.rounds.get();
    let mut theirs = Vec::new();
    let mut ours = Vec::new();
    let mut watch = Vec::new();
    for round in 1..=rounds {
        eprintln!("round {round} of {rounds}");
        let folder = scratch.path().join(round.to_string());
        theirs.push(baseline::stage(project.root(), &folder.join("latexmk"))?.one_round()?);
        let pipeline = stage(project.root(), &folder.join("xtask"))?;
        ours.push(pipeline.one_round()?);
        watch.push(pipeline.time_watch()?);
    }
    let of_kind =
        |times: &[[f64; 4]], kind: usize| median(times.iter().map(|round| round[kind]).collect());
    let rows =
        (0..WORK.len()).map(|kind| (WORK[kind], of_kind(&theirs, kind), of_kind(&ours, kind)));
    println!(
        "{:<12} {:>9} {:>9} {:>7}",
        "work", "latexmk", "xtask", "ratio"
    );
    for (work, theirs, ours) in rows.chain([("watch", of_kind(&theirs, PROSE_EDIT), median(watch))])
    {
        println!(
            "{work:<12} {theirs:>7.2} s {ours:>7.2} s {:>6.1}×",
            theirs / ours
        );
    }
    Ok(())
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[(times.len() - 1) / 2].midpoint(times[times.len() / 2])
}

fn copy_tree(from: &Path, to: &Path) -> Result<()> {
    for entry in walkdir::WalkDir::new(from) {
        let entry = entry?;
        let target = to.join(entry.path().strip_prefix(from)?);
        if entry.file_type().is_dir() {
            fs::create_dir_all(target)
        } else {
            fs::copy(entry.path(), target).map(drop)
        }?;
    }
    Ok(())
}

/// The paper without its data and its build.
fn copy_sources(root: &Path, folder: &Path) -> Result<()> {
    ["paper", "templates"]
        .into_iter()
        .try_for_each(|part| copy_tree(&root.join(part), &folder.join(part)))
}

fn stage(root: &Path, folder: &Path) -> Result<Contender> {
    copy_sources(root, folder)?;
    // Through cargo, since an author waits for that too.
    let mut command = Vec::from(crate::cargo_run());
    command.extend(["--quiet", "--", "paper"].map(OsString::from));
    Ok(Contender {
        command,
        prose: folder.join("paper/sections/conclusion.tex"),
        figure: folder.join("templates/closing_baskets.tex.tera"),
        pdf: folder.join("build/basket_problem.pdf"),
        folder: folder.to_owned(),
    })
}

fn append(file: &Path, line: &str) -> Result<()> {
    Ok(fs::write(
        file,
        format!("{}\n{line}\n", fs::read_to_string(file)?),
    )?)
}

/// Ends `watch`, whatever happens. Its waiting engine ends when its input closes.
struct Watcher(Child);

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl Contender {
    fn time_build(&self) -> Result<f64> {
        let started = Instant::now();
        let program = &self.command[0];
        let output = Command::new(program)
            .args(&self.command[1..])
            .current_dir(&self.folder)
            .output();
        let output = output.with_context(|| {
            format!(
                "cannot start {}; run `cargo xtask setup`",
                program.display()
            )
        })?;
        ensure!(
            output.status.success(),
            "{} failed:\n{}",
            program.display(),
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(started.elapsed().as_secs_f64())
    }

    /// A fast build counts only if the edit is in its PDF.
    fn expect(&self, word: &str) -> Result<()> {
        let text = Command::new("pdftotext")
            .arg(&self.pdf)
            .arg("-")
            .output()
            .context("cannot start pdftotext")?
            .stdout;
        ensure!(
            String::from_utf8_lossy(&text).contains(word),
            "the edit `{word}` did not reach the PDF"
        );
        Ok(())
    }

    /// The seconds for each kind of [`WORK`].
    fn one_round(&self) -> Result<[f64; 4]> {
        let after_edit = |file: &Path, line: &str, word: &str| -> Result<f64> {
            append(file, line)?;
            let seconds = self.time_build()?;
            self.expect(word).map(|()| seconds)
        };
        Ok([
            self.time_build()?,
            self.time_build()?,
            after_edit(&self.prose, "Prosemark", "Prosemark")?,
            after_edit(&self.figure, r"\node at (1,0.5) {Drawnmark};", "Drawnmark")?,
        ])
    }

    fn time_watch(&self) -> Result<f64> {
        let mut command = Command::new(std::env::current_exe()?);
        command
            .arg("watch")
            .current_dir(&self.folder)
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let _watcher = Watcher(command.spawn()?);
        // The pause that an author takes between saves.
        std::thread::sleep(Duration::from_secs(3));
        let saved = || fs::metadata(&self.pdf)?.modified();
        let before = saved()?;
        let started = Instant::now();
        append(&self.prose, "Watchmark")?;
        while saved()? == before {
            ensure!(
                started.elapsed() < Duration::from_secs(60),
                "`watch` did not rebuild"
            );
            std::thread::sleep(Duration::from_millis(2));
        }
        let seconds = started.elapsed().as_secs_f64();
        self.expect("Watchmark").map(|()| seconds)
    }
}
