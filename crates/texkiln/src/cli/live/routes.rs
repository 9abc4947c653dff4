//! Answers one request. No address names a file, and only this machine's own page gets an answer.

use super::status::Status;
use crate::base::diagnostic::Error;
use crate::commands::live::edition::{Click, Line};
use crate::commands::live::editor;
use serde::de::DeserializeOwned;
use std::io::Read;
use tiny_http::{Header, Method, Request, Response};

const FILES: [(&str, &str, &str); 7] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/view.css", "text/css", include_str!("page/view.css")),
    ("/view.js", "text/javascript", include_str!("page/view.js")),
    ("/pages.js", "text/javascript", include_str!("page/pages.js")),
    ("/panels.js", "text/javascript", include_str!("page/panels.js")),
    ("/search.js", "text/javascript", include_str!("page/search.js")),
    ("/common.js", "text/javascript", include_str!("page/common.js")),
];
const HEADERS: [(&str, &str); 5] = [
    ("Content-Security-Policy", "default-src 'self'; img-src blob: data:; base-uri 'none'; frame-ancestors 'none'"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Referrer-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("Cache-Control", "no-store"),
];
pub const TOKEN_HEADER: &str = "X-Texkiln-Token";
const LONGEST_BODY: u64 = 16_384;

pub struct Site {
    pub status: Status,
    pub port: u16,
    pub token: String,
}

/// A content type and a body.
type Answer = (&'static str, Vec<u8>);

struct Refusal(u16, String);

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let hints = error
            .diagnostics()
            .iter()
            .map(|one| one.hint.iter().fold(one.message.clone(), |text, hint| format!("{text}: {hint}")));
        Self(500, hints.collect::<Vec<String>>().join("\n"))
    }
}

fn refusal(code: u16, why: &str) -> Refusal {
    Refusal(code, why.to_owned())
}

fn json(content: impl serde::Serialize) -> Result<Answer, Refusal> {
    Ok(("application/json", serde_json::to_vec(&content).map_err(|cause| Refusal(500, cause.to_string()))?))
}

fn header<'a>(request: &'a Request, name: &'static str) -> Option<&'a str> {
    request.headers().iter().find(|header| header.field.equiv(name)).map(|header| header.value.as_str())
}

fn body<T: DeserializeOwned>(request: &mut Request) -> Result<T, Refusal> {
    serde_json::from_reader(request.as_reader().take(LONGEST_BODY)).map_err(|cause| Refusal(400, cause.to_string()))
}

impl Site {
    pub fn respond(&self, mut request: Request) {
        let (code, (kind, content)) = match self.answer(&mut request) {
            Ok(answer) => (200, answer),
            Err(Refusal(code, why)) => (code, ("text/plain; charset=utf-8", why.into_bytes())),
        };
        let headers = HEADERS
            .into_iter()
            .chain([("Content-Type", kind)])
            .flat_map(|(name, value)| Header::from_bytes(name, value));
        let response = Response::from_data(content).with_status_code(code).with_chunked_threshold(usize::MAX);
        // The page may have been closed meanwhile.
        let _ = request.respond(headers.fold(response, Response::with_header));
    }

    /// Another site can point its own name at this machine, or have the browser send a request here.
    fn is_from_here(&self, request: &Request) -> bool {
        let is_ours =
            |host: &str| ["127.0.0.1", "localhost"].iter().any(|name| host == format!("{name}:{}", self.port));
        header(request, "Host").is_some_and(is_ours)
            && header(request, "Origin").is_none_or(|origin| origin.strip_prefix("http://").is_some_and(is_ours))
    }

    fn answer(&self, request: &mut Request) -> Result<Answer, Refusal> {
        if !self.is_from_here(request) {
            return Err(refusal(403, "this server answers its own page alone"));
        }
        let (url, status) = (request.url().to_owned(), &self.status);
        let (path, query) = url.split_once('?').unwrap_or((&url, ""));
        let edition = || status.edition().ok_or_else(|| refusal(404, "there is no PDF yet"));
        // Comparing hashes takes the same time wherever two tokens differ.
        let has_token = header(request, TOKEN_HEADER).map(|token| blake3::hash(token.as_bytes()))
            == Some(blake3::hash(self.token.as_bytes()));
        let not_here = || refusal(404, "there is nothing at this address");
        match (request.method().clone(), path) {
            (Method::Get, "/state") => json(status.after(query)),
            (Method::Get, "/paper.pdf") => Ok(("application/pdf", edition()?.bytes().to_vec())),
            (Method::Get, "/page") => json(edition()?.sheet(query.parse().unwrap_or(0)).ok_or_else(not_here)?),
            (Method::Get, _) => {
                let file = FILES.iter().find(|(name, ..)| *name == path).ok_or_else(not_here)?;
                Ok((file.1, file.2.into()))
            }
            (Method::Post, "/search") => json(edition()?.search(&body::<String>(request)?)),
            (Method::Post, "/origin" | "/open" | "/show") if !has_token => {
                Err(refusal(403, "this needs the token: open the address that texkiln printed"))
            }
            (Method::Post, "/origin") => json(edition()?.origin(&body::<Click>(request)?)?),
            (Method::Post, "/open") => {
                let Line { file, line } = body(request)?;
                json(editor::open(
                    &status.source(&file).ok_or_else(|| refusal(403, "that is no source of this paper"))?,
                    line,
                )?)
            }
            (Method::Post, "/show") => {
                let (page, area) =
                    edition()?.place_of(&body(request)?)?.ok_or_else(|| refusal(404, "that line is not in the PDF"))?;
                status.show(page, area);
                json(page)
            }
            _ => Err(not_here()),
        }
    }
}
