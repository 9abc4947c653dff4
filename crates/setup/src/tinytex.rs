//! Installs TinyTeX, a small TeX Live, for this user alone. Their path stays as it is.

use serde::Deserialize;
use sha2::{Digest, Sha256};
use std::path::Path;
use std::time::Duration;
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::event::Event;
use texkiln_base::trust::system_command;
use texkiln_base::{files, helpers, process, programs};

/// It lists the files of the latest release, each with its size and its hash.
const RELEASE: &str = "https://api.github.com/repos/rstudio/tinytex-releases/releases/latest";
/// Names a mirror of that list.
const MIRROR: &str = "TEXKILN_TINYTEX_RELEASE";
const LONGEST_DOWNLOAD: Duration = Duration::from_secs(3600);

#[derive(Deserialize)]
struct Release {
    assets: Vec<Archive>,
}

#[derive(Deserialize)]
struct Archive {
    name: String,
    size: u64,
    digest: Option<String>,
    browser_download_url: String,
}

/// How the name of the archive for this system and processor starts.
fn name_for(system: &str, processor: &str) -> Option<&'static str> {
    Some(match (system, processor) {
        ("macos", _) => "TinyTeX-1-darwin",
        ("windows", _) => "TinyTeX-1-windows",
        ("linux", "x86_64") if cfg!(target_env = "musl") => "TinyTeX-1-linuxmusl-x86_64",
        ("linux", "x86_64") => "TinyTeX-1-linux-x86_64",
        ("linux", "aarch64") => "TinyTeX-1-linux-arm64",
        _ => return None,
    })
}

fn curl(address: &str) -> std::process::Command {
    let mut curl = system_command("curl");
    curl.args([
        "--fail",
        "--location",
        "--silent",
        "--show-error",
        "--connect-timeout",
        "30",
        "--url",
        address,
    ]);
    curl
}

fn choose() -> Result<Archive> {
    let address = std::env::var(MIRROR).unwrap_or(RELEASE.to_owned());
    let release: Release = serde_json::from_str(&helpers::ask(&mut curl(&address))?)
        .cannot("read", Path::new(&address))?;
    let start = name_for(std::env::consts::OS, std::env::consts::ARCH);
    let own = release
        .assets
        .into_iter()
        .find(|archive| start.is_some_and(|start| archive.name.starts_with(start)));
    own.ok_or_else(|| {
        Diagnostic::error("there is no TinyTeX for this system")
            .hint("install TeX Live")
            .into()
    })
}

fn download(archive: &Archive, file: &Path, report: &dyn Fn(Event)) -> Result<()> {
    let running = process::start(
        curl(&archive.browser_download_url),
        process::Input::Nothing,
        Some(store::create(file)?),
        None,
    )?;
    let finished = std::thread::scope(|scope| {
        let download = scope.spawn(|| running.finish(LONGEST_DOWNLOAD, |_| ()));
        let mut told = 0;
        while !download.is_finished() {
            let tenths = 10 * file.metadata().map_or(0, |found| found.len()) / archive.size.max(1);
            if std::mem::replace(&mut told, tenths) < tenths {
                report(Event::Message(Diagnostic::note(format!(
                    "{}% of TinyTeX is here",
                    10 * tenths
                ))));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        download.join().ok()
    });
    let hash = String::from_iter(
        Sha256::digest(files::read(file)?)
            .iter()
            .map(|byte| format!("{byte:02x}")),
    );
    if archive.digest.as_deref() == Some(&format!("sha256:{hash}")) {
        return Ok(());
    }
    let problem = Diagnostic::error(format!(
        "the download of {} does not have the hash that its release names",
        archive.name
    ));
    Err(problem
        .details(finished.map(|finished| finished.output).unwrap_or_default())
        .into())
}

/// Unpacks `file` beside itself. For Windows, it is a program that does so.
fn unpack(file: &Path) -> Result<()> {
    let is_program = files::extension(file) == "exe";
    let mut command = system_command(if is_program { file } else { Path::new("tar") });
    command.args(if is_program {
        vec!["-y".to_owned()]
    } else {
        vec!["-xf".to_owned(), files::name(file)]
    });
    helpers::ask(command.current_dir(files::parent(file))).map(drop)
}

fn install_at(place: &Path, report: &dyn Fn(Event)) -> Result<()> {
    let archive = choose()?;
    let note = format!(
        "there is no TeX here, so TinyTeX ({} MB) goes into {}",
        archive.size / 1_000_000,
        place.display()
    );
    report(Event::Message(Diagnostic::note(note)));
    // All is done in a folder beside its place, which it takes in one step.
    let own = store::claim(files::parent(place), "download")?;
    let work = own.join("work");
    store::empty_folder(&work)?;
    let file = work.join(files::name(archive.name.as_ref()));
    let installed = download(&archive, &file, report)
        .and_then(|()| unpack(&file))
        .and_then(|()| {
            let unpacked = files::entries(&work)
                .into_iter()
                .find(|entry| entry.is_dir())
                .unwrap_or_default();
            let programs = files::entries(&unpacked.join("bin"))
                .pop()
                .unwrap_or(unpacked.clone());
            helpers::ask(system_command(programs.join("pdflatex")).arg("--version"))?;
            store::move_out(&unpacked, place)
        });
    store::give_up(&own).and(installed)
}

/// Downloads, checks and unpacks it. After a failure nothing of it is left.
pub(crate) fn install(report: &dyn Fn(Event)) -> Result<()> {
    let place = programs::private_tex()
        .ok_or_else(|| Diagnostic::error("this user has no folder of their own"))?;
    let explain = |problem: Diagnostic| {
        problem
            .within("TinyTeX is not installed")
            .or_hint("try again, or install TeX Live")
    };
    install_at(&place, report).map_err(|error| error.map(explain))
}
