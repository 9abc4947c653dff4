//! A paper in a temporary folder, and what `texkiln` says about it.

use crate::pages;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

pub const MANIFEST: &str = "paper/paper.toml";
pub const MAIN: &str = "paper/main.tex";
pub const TIKZ: &str = r"\usepackage{tikz}";
pub const PGFPLOTS: &str = r"\usepackage{pgfplots}\pgfplotsset{compat=1.17}";
pub const BOOK: &str =
    "@book{euler, author={Leonhard Euler}, title={Introductio}, publisher={Bousquet}, year=1748}\n";

pub const LATEXMK: &str = "latexmk -norc -pdf -interaction=nonstopmode study.tex";

pub struct Paper {
    pub root: PathBuf,
    _scratch: tempfile::TempDir,
}

pub struct Outcome {
    pub stdout: String,
    pub stderr: String,
}

impl Paper {
    /// An empty folder of this name.
    pub fn folder(name: &str) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let root = texkiln_base::sys::canonical(scratch.path())
            .unwrap()
            .join(name);
        fs::create_dir_all(&root).unwrap();
        Self {
            root,
            _scratch: scratch,
        }
    }

    /// `preamble` is line 3 of the main file, and `body` starts on line 5. What is added to the
    /// manifest starts on line 5 too.
    pub fn new(preamble: &str, body: &str) -> Self {
        Self::folder("study").with_document(preamble, body)
    }

    pub fn with_document(self, preamble: &str, body: &str) -> Self {
        let opening = "\\documentclass{article}\n\\usepackage{texkiln}\\pagestyle{empty}";
        self.with(
            MANIFEST,
            "[paper]\nname = \"study\"\nmain = \"paper/main.tex\"\ndate = 2026-03-01\n",
        )
        .with(
            MAIN,
            format!("{opening}\n{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"),
        )
    }

    pub fn with(self, file: &str, content: impl AsRef<[u8]>) -> Self {
        self.write(file, content);
        self
    }

    pub fn with_manifest(self, lines: &str) -> Self {
        self.write(MANIFEST, format!("{}{lines}\n", self.read(MANIFEST)));
        self
    }

    /// Declares `data/NAME.csv` as the data set NAME.
    pub fn with_data(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        let file = format!("data/{name}.csv");
        self.with(&file, content)
            .with_manifest(&format!("[data.{name}]\nfile = \"{file}\""))
    }

    pub fn with_template(self, name: &str, content: &str) -> Self {
        self.with(&format!("templates/{name}.tex.tera"), content)
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.root.join(file)
    }

    /// The user's path, with this folder first.
    pub fn path_with(&self, folder: &str) -> std::ffi::OsString {
        let usual = std::env::var_os("PATH").unwrap();
        std::env::join_paths(
            [self.path(folder)]
                .into_iter()
                .chain(std::env::split_paths(&usual)),
        )
        .unwrap()
    }

    pub fn has(&self, file: &str) -> bool {
        self.path(file).exists()
    }

    pub fn write(&self, file: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), content).unwrap();
    }

    pub fn read(&self, file: &str) -> String {
        String::from_utf8_lossy(&self.bytes(file)).into_owned()
    }

    pub fn bytes(&self, file: &str) -> Vec<u8> {
        fs::read(self.path(file)).unwrap_or_else(|cause| panic!("{file}: {cause}"))
    }

    #[track_caller]
    pub fn replace(&self, file: &str, old: &str, new: &str) {
        assert!(self.read(file).contains(old), "{file} lacks {old}");
        // A watcher is not to see the file empty in between.
        let text = self.read(file).replace(old, new);
        let mut opened = fs::File::options()
            .write(true)
            .open(self.path(file))
            .unwrap();
        std::io::Write::write_all(&mut opened, text.as_bytes()).unwrap();
        if opened.metadata().unwrap().len() > text.len() as u64 {
            opened.set_len(text.len() as u64).unwrap();
        }
    }

    pub fn remove(&self, file: &str) {
        fs::remove_file(self.path(file)).unwrap();
    }

    /// Every file outside `build/`, with its content.
    pub fn sources(&self) -> Vec<(String, Vec<u8>)> {
        let names = files_under(&self.root)
            .into_iter()
            .filter(|name| !name.starts_with("build/"));
        names
            .map(|name| (name.clone(), self.bytes(&name)))
            .collect()
    }

    pub fn copy_to(&self, name: &str) -> Self {
        self.sources()
            .into_iter()
            .fold(Self::folder(name), |copy, (file, content)| {
                copy.with(&file, content)
            })
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_texkiln"));
        command
            .args(arguments)
            .current_dir(&self.root)
            .env_remove("SOURCE_DATE_EPOCH")
            .env_remove("CLICOLOR_FORCE");
        command
    }

    #[track_caller]
    pub fn succeeds(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(arguments), 0)
    }

    #[track_caller]
    pub fn fails(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(arguments), 1)
    }

    #[track_caller]
    pub fn build(&self) -> Outcome {
        self.succeeds(&["build", "--explain"])
    }

    /// The text of the PDF, after a build.
    #[track_caller]
    pub fn built_text(&self) -> String {
        self.build();
        self.text()
    }

    /// A template's output without its heading, after a run of `data`.
    #[track_caller]
    pub fn rendered(&self, name: &str) -> String {
        self.succeeds(&["data"]);
        self.read(&format!("build/generated/{name}.tex"))
            .split_once('\n')
            .unwrap()
            .1
            .trim_end()
            .to_owned()
    }

    pub fn pdf(&self) -> Vec<u8> {
        self.bytes("build/study.pdf")
    }

    pub fn text(&self) -> String {
        pages::text(&self.path("build/study.pdf"))
    }

    pub fn pages(&self) -> Vec<pages::Page> {
        pages::draw(&self.path("build/study.pdf"))
    }

    #[track_caller]
    pub fn assert_looks_as_plain(&self) {
        let cached = self.pages();
        let plain = self.copy_to("study");
        plain.succeeds(&["build", "--plain"]);
        assert_eq!(self.text(), plain.text());
        pages::assert_alike(&cached, &plain.pages());
    }

    /// A paper with no manifest and no `texkiln.sty`, whose PDF is `build/study.pdf` too.
    pub fn ordinary(head: &str, body: &str) -> Self {
        let class = if head.contains(r"\documentclass") {
            ""
        } else {
            r"\documentclass{article}"
        };
        Self::folder("study").with(
            "study.tex",
            format!("{class}{head}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"),
        )
    }

    #[track_caller]
    pub fn build_file(&self) -> Outcome {
        self.succeeds(&["build", "study.tex", "--explain"])
    }

    /// Runs a program in the paper's folder.
    #[track_caller]
    pub fn run(&self, line: &str) -> Outcome {
        let mut words = line.split(' ');
        Outcome::of(
            Command::new(words.next().unwrap())
                .args(words)
                .current_dir(&self.root),
            0,
        )
    }

    /// Compares with what these commands make of `study.tex` in a copy.
    #[track_caller]
    pub fn assert_looks_as_made_by(&self, commands: &[&str]) {
        let copy = self.copy_to("study");
        commands.iter().for_each(|line| drop(copy.run(line)));
        assert_eq!(self.text(), pages::text(&copy.path("study.pdf")));
        pages::assert_alike(&self.pages(), &pages::draw(&copy.path("study.pdf")));
    }

    #[cfg(unix)]
    pub fn with_program(self, file: &str, script: &str) -> Self {
        self.write(file, format!("#!/bin/sh\n{script}\n"));
        fs::set_permissions(
            self.path(file),
            std::os::unix::fs::PermissionsExt::from_mode(0o755),
        )
        .unwrap();
        self
    }

    /// How many processes have their working folder at or below `folder`.
    #[cfg(not(target_os = "linux"))]
    pub fn programs_running_in(&self, folder: &str) -> usize {
        let listed = Command::new("lsof").args(["-d", "cwd", "-F", "n"]).output();
        String::from_utf8_lossy(&listed.unwrap().stdout)
            .lines()
            .filter_map(|line| line.strip_prefix('n'))
            .filter(|found| Path::new(found).starts_with(self.path(folder)))
            .count()
    }

    /// How many processes have their working folder at or below `folder`.
    #[cfg(target_os = "linux")]
    pub fn programs_running_in(&self, folder: &str) -> usize {
        let processes = fs::read_dir("/proc").unwrap().flatten();
        let folders = processes.filter_map(|process| process.path().join("cwd").read_link().ok());
        folders
            .filter(|found| found.starts_with(self.path(folder)))
            .count()
    }

    /// The files of the bundle, once that is made.
    #[track_caller]
    pub fn unpacked(&self) -> Self {
        let folder = Self::folder("unpacked");
        Outcome::of(
            Command::new("tar")
                .arg("-xzf")
                .arg(self.path("build/study-arxiv.tar.gz"))
                .current_dir(&folder.root),
            0,
        );
        folder
    }

    pub fn git(&self, arguments: &[&str]) -> String {
        let mut git = Command::new("git");
        git.args([
            "-c",
            "user.name=Test",
            "-c",
            "user.email=test@example.org",
            "-c",
            "commit.gpgsign=false",
        ]);
        Outcome::of(
            git.args(arguments)
                .env("GIT_COMMITTER_DATE", "2025-07-04T23:30:00Z")
                .current_dir(&self.root),
            0,
        )
        .stdout
    }

    pub fn committed(self) -> Self {
        self.write(".gitignore", "/build/\n");
        for arguments in [&["init"][..], &["add", "."], &["commit", "-m", "Draft"]] {
            self.git(arguments);
        }
        self
    }
}

impl Outcome {
    #[track_caller]
    pub fn of(command: &mut Command, exit_code: i32) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|text| String::from_utf8_lossy(&text).into_owned());
        assert_eq!(output.status.code(), Some(exit_code), "{stdout}{stderr}");
        Self { stdout, stderr }
    }

    #[track_caller]
    pub fn says(self, phrases: &[&str]) -> Self {
        for phrase in phrases {
            let is_said = self.stdout.contains(phrase) || self.stderr.contains(phrase);
            assert!(
                is_said,
                "`{phrase}` is missing from:\n{}{}",
                self.stdout, self.stderr
            );
        }
        self
    }

    #[track_caller]
    pub fn omits(self, phrase: &str) -> Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert!(!all.contains(phrase), "`{phrase}` is in:\n{all}");
        self
    }

    /// The messages without the lines on stages, whose times vary.
    pub fn errors(&self) -> &str {
        &self.stderr[self.stderr.find("error: ").unwrap()..]
    }

    #[track_caller]
    pub fn has_one_error_at(self, place: &str) -> Self {
        assert_eq!(
            self.stderr
                .lines()
                .filter(|line| line.starts_with("error: "))
                .count(),
            1,
            "{}",
            self.stderr
        );
        self.says(&[&format!("--> {place}:")])
    }
}

/// The names of all files under `folder`, from there.
pub fn files_under(folder: &Path) -> Vec<String> {
    let entries = walkdir::WalkDir::new(folder)
        .sort_by_file_name()
        .into_iter()
        .flatten();
    let files = entries.filter(|entry| entry.file_type().is_file());
    files
        .map(|entry| {
            entry
                .path()
                .strip_prefix(folder)
                .unwrap()
                .to_str()
                .unwrap()
                .replace(std::path::MAIN_SEPARATOR, "/")
        })
        .collect()
}

/// The range, such as `10..20`, in the environment's `variable`, or else the `usual` one.
pub fn seeds(variable: &str, usual: Range<u64>) -> Range<u64> {
    let Ok(range) = std::env::var(variable) else {
        return usual;
    };
    let (first, end) = range.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

/// It only ends a test that would hang.
pub const DEADLINE: Duration = Duration::from_secs(120);

/// Waits for something outside this process that gives no signal.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < DEADLINE, "never happened: {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A one-page PDF of this text, to stand for an image.
pub fn image(text: &str) -> Vec<u8> {
    let paper = Paper::new(
        r"\usepackage[papersize={4cm,2cm},margin=2mm]{geometry}",
        text,
    );
    paper.succeeds(&["build", "--plain"]);
    paper.pdf()
}

/// A test for each case that needs code. One that is only text goes in a file under `tests/cases`.
macro_rules! test_each {
    ($check:ident; $($name:ident: $($argument:expr),+;)+) => {
        $(#[test] fn $name() { $check($($argument),+) })+
    };
}
pub(crate) use test_each;
