//! Answers one request. No address names a file, and only this machine's own page gets an answer.

use super::http::{self, TOKEN_HEADER};
use super::status::Status;
use crate::view::origin::{self, Click, Line};
use crate::view::shown_pdf::ShownPdf;
use hyper::body::Bytes;
use hyper::{Method, Request, Response};
use serde::de::DeserializeOwned;
use std::path::PathBuf;
use std::sync::Mutex;
use texkiln_base::diagnostic::Error;
use texkiln_base::files;
use texkiln_base::text::locked;

/// The page's own files, by their addresses.
const FILES: [(&str, &str); 10] = [
    ("/", include_str!("page/index.html")),
    ("/view.css", include_str!("page/view.css")),
    ("/bookmark.js", include_str!("page/bookmark.js")),
    ("/common.js", include_str!("page/common.js")),
    ("/layer.js", include_str!("page/layer.js")),
    ("/outline.js", include_str!("page/outline.js")),
    ("/pages.js", include_str!("page/pages.js")),
    ("/panels.js", include_str!("page/panels.js")),
    ("/search.js", include_str!("page/search.js")),
    ("/view.js", include_str!("page/view.js")),
];
const HEADERS: [(&str, &str); 5] = [
    (
        "Content-Security-Policy",
        "default-src 'self'; img-src blob: data:; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Referrer-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("Cache-Control", "no-store"),
];

/// Opens a line of a file in the author's editor.
pub(crate) type OpenLine = Box<dyn Fn(&std::path::Path, usize) -> Result<(), Error> + Send + Sync>;

/// The way from a click to the editor.
pub(crate) struct Opener {
    /// Whether a plain click on text moves the editor's cursor. It does where the editor is running
    /// anyway.
    pub at_any_click: bool,
    pub open: OpenLine,
}

/// All that it takes to answer the page.
pub(crate) struct LiveView {
    pub status: Status,
    pub port: u16,
    pub token: String,
    pub opener: Opener,
    /// The marked PDF of the last `diff`.
    pub changes_pdf: Mutex<Option<PathBuf>>,
    /// The port and the token of the paper's own program, which answers while it runs.
    pub handed_to: Mutex<Option<(u16, String)>>,
}

type Answer = Vec<u8>;

fn content_type(path: &str) -> &'static str {
    match path.rsplit('.').next() {
        Some("/") => "text/html; charset=utf-8",
        Some("css") => "text/css",
        Some("js") => "text/javascript",
        Some("pdf") => "application/pdf",
        _ => "application/json",
    }
}

struct Refusal(u16, String);

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let hints = error.diagnostics().iter().map(|one| {
            one.hint
                .iter()
                .fold(one.message.clone(), |text, hint| format!("{text}: {hint}"))
        });
        Self(500, hints.collect::<Vec<String>>().join("\n"))
    }
}

fn refusal(code: u16, why: &str) -> Refusal {
    Refusal(code, why.to_owned())
}

fn json(content: impl serde::Serialize) -> Result<Answer, Refusal> {
    serde_json::to_vec(&content).map_err(|cause| Refusal(500, cause.to_string()))
}

fn header<'a>(request: &'a Request<Bytes>, name: &str) -> Option<&'a [u8]> {
    request.headers().get(name).map(|value| value.as_bytes())
}

fn body<T: DeserializeOwned>(request: &Request<Bytes>) -> Result<T, Refusal> {
    serde_json::from_slice(request.body()).map_err(|cause| Refusal(400, cause.to_string()))
}

impl LiveView {
    /// The address of the view, with its token.
    pub(crate) fn url(&self) -> String {
        format!("http://127.0.0.1:{}/#{}", self.port, self.token)
    }

    /// The parts of such an address.
    pub(crate) fn port_and_token(url: &str) -> Option<(u16, String)> {
        let (port, token) = url.rsplit_once(':')?.1.split_once("/#")?;
        Some((port.parse().ok()?, token.to_owned()))
    }

    /// The address of the saved PDF, or with the `name` "changes" of the marked one.
    pub(crate) fn url_of_pdf(&self, name: &str) -> String {
        format!("http://127.0.0.1:{}/{name}.pdf?{}", self.port, self.token)
    }

    /// The source of a click. Plain text leads straight to an editor that is connected.
    fn origin(&self, shown_pdf: &ShownPdf, click: &Click) -> Result<Answer, Refusal> {
        let origin = origin::of(shown_pdf, click);
        let followed = origin
            .as_ref()
            .filter(|origin| self.opener.at_any_click && origin.computed.reports.is_empty());
        let source = followed
            .and_then(|origin| Some((self.status.source(&origin.place.file)?, origin.place.line)));
        if let Some((file, line)) = &source {
            (self.opener.open)(file, *line)?;
        }
        json(serde_json::json!({ "origin": origin, "is_opened": source.is_some() }))
    }

    /// The response to a request. One for `/state` waits until there is news.
    pub(crate) fn respond(&self, request: &Request<Bytes>) -> Response<Bytes> {
        let (code, (kind, content)) = match self.answer(request) {
            Ok(answer) => (200, (content_type(request.uri().path()), answer)),
            Err(Refusal(code, why)) => (code, ("text/plain; charset=utf-8", why.into_bytes())),
        };
        let mut response = Response::builder()
            .status(code)
            .header("Content-Type", kind);
        for (name, value) in HEADERS {
            response = response.header(name, value);
        }
        response
            .body(content.into())
            .expect("the statuses and the headers are literals")
    }

    /// Whether the request is from the view's own page. Another site can point its own name at this
    /// machine, or have the browser send a request here.
    fn is_from_here(&self, request: &Request<Bytes>) -> bool {
        // An editor on another machine may forward the view from another port.
        let is_local =
            |host: &[u8]| host.starts_with(b"127.0.0.1:") || host.starts_with(b"localhost:");
        let host = header(request, "Host").filter(|host| is_local(host));
        host.is_some()
            && header(request, "Origin")
                .is_none_or(|origin| origin.strip_prefix(b"http://") == host)
    }

    /// Comparing hashes takes the same time wherever two tokens differ.
    fn is_token(&self, given: &[u8]) -> bool {
        blake3::hash(given) == blake3::hash(self.token.as_bytes())
    }

    /// The answer of the paper's own program, if one runs.
    fn hand_on(
        &self,
        request: &Request<Bytes>,
        has_token: bool,
    ) -> Option<Result<Answer, Refusal>> {
        let (port, token) = locked(&self.handed_to).clone()?;
        let line = format!("{} {}", request.method(), request.uri());
        let (code, body) =
            http::ask(port, &line, has_token.then_some(&token), request.body()).ok()?;
        Some(if code == 200 {
            Ok(body)
        } else {
            Err(refusal(code, &String::from_utf8_lossy(&body)))
        })
    }

    fn answer(&self, request: &Request<Bytes>) -> Result<Answer, Refusal> {
        let path = request.uri().path();
        let query = request.uri().query().unwrap_or_default();
        // A link to a PDF has the token, since a proxy may stand on its way.
        let is_own_link = path.ends_with(".pdf") && self.is_token(query.as_bytes());
        if !self.is_from_here(request) && !is_own_link {
            return Err(refusal(403, "this server answers its own page alone"));
        }
        let has_token = header(request, TOKEN_HEADER).map(|token| self.is_token(token));
        if has_token == Some(false) {
            return Err(refusal(403, "this is the server of another paper"));
        }
        if let Some((_, text)) = FILES.iter().find(|(name, _)| *name == path) {
            return Ok(text.as_bytes().to_vec());
        }
        let has_token = has_token.is_some();
        self.hand_on(request, has_token)
            .unwrap_or_else(|| self.answer_here(request, has_token))
    }

    fn answer_here(&self, request: &Request<Bytes>, has_token: bool) -> Result<Answer, Refusal> {
        let status = &self.status;
        let query = request.uri().query().unwrap_or_default();
        let no_pdf = || refusal(404, "there is no PDF yet");
        let shown_pdf = || status.shown_pdf().ok_or_else(no_pdf);
        let read = |pdf: Option<PathBuf>| {
            pdf.and_then(|pdf| files::read(&pdf).ok())
                .ok_or_else(no_pdf)
        };
        let not_here = || refusal(404, "there is nothing at this address");
        match (request.method().clone(), request.uri().path()) {
            (Method::GET, "/state") => json(status.after(query)),
            (Method::GET, "/paper.pdf") => read(Some(status.viewed().saved_pdf)),
            (Method::GET, "/changes.pdf") => read(locked(&self.changes_pdf).clone()),
            (Method::GET, "/page") => {
                let (number, base) = query.split_once('&').unwrap_or((query, ""));
                json(
                    status
                        .page(number.parse().unwrap_or(0), base)
                        .ok_or_else(not_here)?,
                )
            }
            (Method::GET, "/outline") => json(shown_pdf()?.outline()),
            (Method::GET, "/cursor") => json(status.place_of_cursor()),
            // For an editor that shows the view in a panel of its own.
            (Method::GET, "/files") => json(FILES),
            (Method::GET, _) => Err(not_here()),
            (Method::POST, "/search") => json(shown_pdf()?.search(&body::<String>(request)?)),
            (Method::POST, "/nearest") => {
                let (phrase, page): (String, usize) = body(request)?;
                json(shown_pdf()?.nearest_hit(&phrase, page))
            }
            _ if !has_token => Err(refusal(
                403,
                "this needs the token: open the address that texkiln printed",
            )),
            (Method::POST, "/in-view") => {
                status.set_page_in_view(body(request)?);
                json(())
            }
            (Method::POST, "/origin") => self.origin(&*shown_pdf()?, &body(request)?),
            (Method::POST, "/computed") => json(origin::computed(&*shown_pdf()?, body(request)?)),
            (Method::POST, "/numbers") => json(status.numbers(body(request)?)),
            (Method::POST, "/open") => {
                let Line { file, line } = body(request)?;
                let file = status
                    .source(&file)
                    .ok_or_else(|| refusal(403, "that is no source of this paper"))?;
                json((self.opener.open)(&file, line)?)
            }
            (Method::POST, "/show") => {
                let Line { file, line } = body(request)?;
                let place = shown_pdf()?.place_of(file.as_ref(), line, 0);
                let (page, area) =
                    place.ok_or_else(|| refusal(404, "that line is not in the PDF"))?;
                status.show(page, area);
                json(page)
            }
            _ => Err(not_here()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status_of(method: &str, path: &str, headers: &[(&str, &str)]) -> u16 {
        let view = LiveView {
            changes_pdf: Mutex::default(),
            handed_to: Mutex::default(),
            status: Status::new("seed"),
            port: 8470,
            token: "secret".into(),
            opener: Opener {
                at_any_click: false,
                open: Box::new(|_, _| Ok(())),
            },
        };
        let request = Request::builder().method(method).uri(path);
        let request = headers.iter().fold(request, |request, (name, value)| {
            request.header(*name, *value)
        });
        view.respond(&request.body(Bytes::new()).unwrap())
            .status()
            .as_u16()
    }

    const HERE: (&str, &str) = ("Host", "localhost:8470");

    #[test]
    fn only_the_views_own_page_is_answered() {
        assert_eq!(status_of("GET", "/", &[HERE]), 200);
        assert_eq!(status_of("GET", "/", &[("Host", "example.org:8470")]), 403);
        assert_eq!(
            status_of("GET", "/", &[HERE, ("Origin", "http://localhost:8471")]),
            403
        );
        assert_eq!(status_of("GET", "/", &[]), 403);
    }

    #[test]
    fn sources_and_the_editor_need_the_token() {
        for path in ["/origin", "/open", "/show"] {
            assert_eq!(
                status_of("POST", path, &[HERE, (TOKEN_HEADER, "guess")]),
                403,
                "{path}"
            );
            assert_ne!(
                status_of("POST", path, &[HERE, (TOKEN_HEADER, "secret")]),
                403,
                "{path}"
            );
        }
    }
}
