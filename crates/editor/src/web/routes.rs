//! Answers one request. No address names a file, and only this machine's own page gets an answer.

use super::status::Status;
use texkiln_base::diagnostic::Error;

use crate::view::shown_pdf::{Click, Line, ShownPdf};
use hyper::body::Bytes;
use hyper::{Method, Request, Response};
use serde::de::DeserializeOwned;

const FILES: [(&str, &str, &str); 9] = [
    (
        "/layer.js",
        "text/javascript",
        include_str!("page/layer.js"),
    ),
    (
        "/outline.js",
        "text/javascript",
        include_str!("page/outline.js"),
    ),
    (
        "/",
        "text/html; charset=utf-8",
        include_str!("page/index.html"),
    ),
    ("/view.css", "text/css", include_str!("page/view.css")),
    ("/view.js", "text/javascript", include_str!("page/view.js")),
    (
        "/pages.js",
        "text/javascript",
        include_str!("page/pages.js"),
    ),
    (
        "/panels.js",
        "text/javascript",
        include_str!("page/panels.js"),
    ),
    (
        "/search.js",
        "text/javascript",
        include_str!("page/search.js"),
    ),
    (
        "/common.js",
        "text/javascript",
        include_str!("page/common.js"),
    ),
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
/// The header in which the page sends the token from its address.
pub(crate) const TOKEN_HEADER: &str = "X-Texkiln-Token";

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
}

/// A content type and a body.
type Answer = (&'static str, Vec<u8>);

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
    Ok((
        "application/json",
        serde_json::to_vec(&content).map_err(|cause| Refusal(500, cause.to_string()))?,
    ))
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

    /// The source of a click. Plain text leads straight to an editor that is connected.
    fn origin(&self, shown_pdf: &ShownPdf, click: &Click) -> Result<Answer, Refusal> {
        let origin = shown_pdf.origin(click)?;
        let followed = origin
            .as_ref()
            .filter(|origin| self.opener.at_any_click && origin.reports.is_empty());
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
            Ok(answer) => (200, answer),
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
        let is_ours = |host: &[u8]| {
            ["127.0.0.1", "localhost"]
                .iter()
                .any(|name| host == format!("{name}:{}", self.port).as_bytes())
        };
        header(request, "Host").is_some_and(is_ours)
            && header(request, "Origin")
                .is_none_or(|origin| origin.strip_prefix(b"http://").is_some_and(is_ours))
    }

    fn answer(&self, request: &Request<Bytes>) -> Result<Answer, Refusal> {
        if !self.is_from_here(request) {
            return Err(refusal(403, "this server answers its own page alone"));
        }
        let status = &self.status;
        let path = request.uri().path();
        let query = request.uri().query().unwrap_or_default();
        let shown_pdf = || {
            status
                .shown_pdf()
                .ok_or_else(|| refusal(404, "there is no PDF yet"))
        };
        // Comparing hashes takes the same time wherever two tokens differ.
        let has_token = header(request, TOKEN_HEADER).map(blake3::hash)
            == Some(blake3::hash(self.token.as_bytes()));
        let not_here = || refusal(404, "there is nothing at this address");
        match (request.method().clone(), path) {
            (Method::GET, "/state") => json(status.after(query)),
            (Method::GET, "/paper.pdf") => Ok(("application/pdf", shown_pdf()?.bytes().to_vec())),
            (Method::GET, "/page") => {
                let (number, base) = query.split_once('&').unwrap_or((query, ""));
                json(
                    status
                        .page(number.parse().unwrap_or(0), base)
                        .ok_or_else(not_here)?,
                )
            }
            (Method::GET, "/outline") => json(shown_pdf()?.outline()),
            // For an editor that shows the view in a panel of its own.
            (Method::GET, "/files") => json(FILES.map(|(name, _, text)| (name, text))),
            (Method::GET, _) => {
                let file = FILES
                    .iter()
                    .find(|(name, ..)| *name == path)
                    .ok_or_else(not_here)?;
                Ok((file.1, file.2.into()))
            }
            (Method::POST, "/search") => json(shown_pdf()?.search(&body::<String>(request)?)),
            (Method::POST, "/origin" | "/open" | "/show" | "/numbers") if !has_token => {
                Err(refusal(
                    403,
                    "this needs the token: open the address that texkiln printed",
                ))
            }
            (Method::POST, "/origin") => self.origin(&*shown_pdf()?, &body(request)?),
            (Method::POST, "/numbers") => json(status.numbers(body(request)?)),
            (Method::POST, "/open") => {
                let Line { file, line } = body(request)?;
                json((self.opener.open)(
                    &status
                        .source(&file)
                        .ok_or_else(|| refusal(403, "that is no source of this paper"))?,
                    line,
                )?)
            }
            (Method::POST, "/show") => {
                let (page, area) = shown_pdf()?
                    .place_of(&body(request)?)?
                    .ok_or_else(|| refusal(404, "that line is not in the PDF"))?;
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
            status: Status::new("/paper".into(), "seed"),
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
