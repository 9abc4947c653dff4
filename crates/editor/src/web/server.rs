//! `watch --serve`, and `show`, by which an editor talks to it.

use super::routes::{LiveView, Opener};
use super::status::{Status, ViewedPaper};
use crate::view::editor;
use crate::view::origin::Line;
use crate::view::shown_pdf::ShownPdf;
use std::net::{Ipv4Addr, TcpListener};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, Error, OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::files::Canonical;
use texkiln_base::sys;
use texkiln_build::session::settings::Settings;
use texkiln_build::watch;
use texkiln_build::watch::saves::Saves;

/// Tried in turn when no port is given. A restarted server is thus found again by its page.
const USUAL_PORTS: std::ops::Range<u16> = 8470..8490;
/// In the cache: the port and the token of the server that is running.
const ADDRESS_FILE: &str = "live.json";
/// The view has the cores for this long after a build, before the next engine starts ahead.
const TIME_TO_DRAW: std::time::Duration = std::time::Duration::from_millis(80);

fn listen(port: Option<u16>) -> Result<TcpListener> {
    let bind = |port: u16| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    let listener = port.map_or_else(
        || {
            USUAL_PORTS
                .clone()
                .find_map(|port| bind(port).ok())
                .map_or_else(|| bind(0), Ok)
        },
        bind,
    );
    listener.map_err(|cause| {
        let why = if cause.kind() == std::io::ErrorKind::AddrInUse {
            "it is in use".to_owned()
        } else {
            cause.to_string()
        };
        let problem =
            Diagnostic::error(format!("cannot serve on port {}: {why}", port.unwrap_or(0)));
        problem
            .hint("give another with --port, or 0 for any free one")
            .into()
    })
}

fn last_address(root: &Path) -> Option<(u16, String)> {
    let caches = std::fs::read_dir(root.join("build")).ok()?.flatten();
    caches
        .filter(|entry| files::name(&entry.path()).starts_with("cache"))
        .find_map(|entry| files::read_json(&entry.path().join(ADDRESS_FILE)))
}

fn failure(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot start the live view: {cause}"))
}

/// Starts to serve a view. If it gets the port of the `last` server, it keeps that one's token, so that
/// a page which is still open goes on working.
pub(crate) fn start(
    port: Option<u16>,
    last: Option<(u16, String)>,
    opener: Opener,
) -> Result<Arc<LiveView>> {
    let listener = listen(port)?;
    let mut secret = [0; 32];
    getrandom::fill(&mut secret).map_err(failure)?;

    let port = listener.local_addr().map_err(failure)?.port();
    let kept = last.filter(|(last, token)| *last == port && token.len() == 32);
    let token = kept.map_or_else(
        || files::hash_of(secret)[..32].to_owned(),
        |(_, token)| token,
    );
    let status = Status::new(&format!("version {secret:?}"));
    let view = Arc::new(LiveView {
        status,
        port,
        token,
        opener,
        changes_pdf: Default::default(),
        handed_to: Default::default(),
    });
    let serving = view.clone();
    super::http::serve(listener, Arc::new(move |request| serving.respond(&request)))
        .map_err(failure)?;
    Ok(view)
}

/// What the user is to be told while the live view runs.
pub enum ViewNews<'a> {
    /// It is served at this address.
    Address(&'a str),
    Pdf(&'a Path),
    Failure(&'a Error),
}

/// Runs `watch`, and serves the live view of each build, until the process is ended.
pub fn serve(
    mut settings: Settings,
    port: Option<u16>,
    mut tell: impl FnMut(ViewNews),
) -> Result<()> {
    let opener = Opener {
        at_any_click: false,
        open: Box::new(editor::open),
    };
    let view = start(port, last_address(&settings.root), opener)?;
    view.status.begin(ViewedPaper {
        root: settings.root.clone(),
        main: settings.main_file().unwrap_or_default(),
        saved_pdf: settings.pdf().unwrap_or_default(),
        private_copy: None,
    });
    tell(ViewNews::Address(&view.url()));
    let told = view.clone();
    let printer = settings.listener.clone();
    settings.listener = Arc::new(move |event| {
        told.status.event(&event);
        printer(event);
    });
    watch::watch(&settings, &mut Saves::listen(), |outcome| {
        let shown = outcome
            .clone()
            .and_then(|paper| Ok((paper, Arc::new(ShownPdf::read(paper)?))));
        let errors = shown
            .clone()
            .and_then(|(paper, _)| paper.typeset.check())
            .err();
        view.status
            .finish(shown.ok(), errors.as_ref().map_or(&[], Error::diagnostics));
        let noted = outcome.and_then(|paper| {
            match &errors {
                Some(errors) => tell(ViewNews::Failure(errors)),
                None => tell(ViewNews::Pdf(&paper.typeset.main.pdf())),
            }
            let file = paper.rendered.session.cache_folder().join(ADDRESS_FILE);
            store::write_json(&file, &(view.port, &view.token))?;
            sys::keep_private(&file).cannot("protect", &file)
        });
        noted.unwrap_or_else(|error| tell(ViewNews::Failure(&error)));
        std::thread::sleep(TIME_TO_DRAW);
        ControlFlow::Continue(())
    });
    Ok(())
}

/// Has the live view of the paper that `file` belongs to scroll to `line`.
pub fn show(file: &Path, line: usize) -> Result<()> {
    let file = file.canonical().cannot("find", file)?;
    let absent = || {
        Diagnostic::error("no live view of this paper is running")
            .hint("start one with `texkiln watch --serve`")
    };
    let (root, (port, token)) = file
        .ancestors()
        .find_map(|root| Some((root, last_address(root)?)))
        .ok_or_else(absent)?;
    let body = serde_json::json!(Line {
        file: files::with_slashes(files::within(&file, root)),
        line
    })
    .to_string();
    match super::http::ask(port, "POST /show", Some(&token), body.as_bytes()) {
        Ok((200, _)) => Ok(()),
        Ok((404, why)) => Err(Diagnostic::error(String::from_utf8_lossy(&why))
            .at(&file, line)
            .into()),
        _ => Err(absent().into()),
    }
}
