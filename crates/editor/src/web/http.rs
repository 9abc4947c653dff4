//! Speaks HTTP for the live view, with hyper. What to answer is up to the caller.

use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use std::convert::Infallible;
use std::io::{self, Read, Write};
use std::sync::Arc;
use std::time::Duration;
use tokio::net::TcpListener;

const LONGEST_BODY: usize = 16_384;
/// How long to wait if the system has no descriptor left for a connection.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(50);

/// Gives the response to a request. It runs on a thread of its own, so it may wait.
pub(super) type Handler = Arc<dyn Fn(Request<Bytes>) -> Response<Bytes> + Send + Sync>;

/// Answers every request to `listener`, in the background, for as long as this process runs.
pub(super) fn serve(listener: std::net::TcpListener, handler: Handler) -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    listener.set_nonblocking(true)?;
    let listener = runtime.block_on(async { TcpListener::from_std(listener) })?;
    std::thread::spawn(move || runtime.block_on(accept_connections(listener, handler)));
    Ok(())
}

async fn accept_connections(listener: TcpListener, handler: Handler) {
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            continue;
        };
        // Without this, the end of an answer can wait 40 ms for an acknowledgement.
        let _ = stream.set_nodelay(true);
        let handler = handler.clone();
        let service = service_fn(move |request| respond(request, handler.clone()));
        tokio::spawn(
            http1::Builder::new()
                .title_case_headers(true)
                .serve_connection(TokioIo::new(stream), service),
        );
    }
}

async fn respond(
    request: Request<Incoming>,
    handler: Handler,
) -> Result<Response<Full<Bytes>>, Infallible> {
    let refusal = |status: StatusCode| {
        let mut response = Response::new(Bytes::new());
        *response.status_mut() = status;
        response
    };
    let (head, body) = request.into_parts();
    let response = match Limited::new(body, LONGEST_BODY).collect().await {
        Ok(body) => {
            let answered = tokio::task::spawn_blocking(move || {
                handler(Request::from_parts(head, body.to_bytes()))
            });
            answered
                .await
                .unwrap_or_else(|_| refusal(StatusCode::INTERNAL_SERVER_ERROR))
        }
        Err(_) => refusal(StatusCode::BAD_REQUEST),
    };
    Ok(response.map(Full::new))
}

/// The header in which the page sends the token from its address.
pub(super) const TOKEN_HEADER: &str = "X-Texkiln-Token";
/// Longer than any request waits for news, or for a pass of TeX.
const LONGEST_ANSWER: Duration = Duration::from_secs(300);

/// Sends a request to the live view at a port of this machine. `line` has its method and its path.
/// Returns the status and the body.
pub(super) fn ask(
    port: u16,
    line: &str,
    token: Option<&str>,
    body: &[u8],
) -> io::Result<(u16, Vec<u8>)> {
    let mut stream = std::net::TcpStream::connect((std::net::Ipv4Addr::LOCALHOST, port))?;
    stream.set_read_timeout(Some(LONGEST_ANSWER))?;
    let token = token.map_or(String::new(), |token| {
        format!("{TOKEN_HEADER}: {token}\r\n")
    });
    let length = body.len();
    let head = format!(
        "{line} HTTP/1.0\r\nHost: 127.0.0.1:{port}\r\n{token}Content-Length: {length}\r\n\r\n"
    );
    stream.write_all(&[head.as_bytes(), body].concat())?;
    let mut answer = Vec::new();
    stream.read_to_end(&mut answer)?;
    let status = answer
        .get(9..12)
        .and_then(|digits| str::from_utf8(digits).ok()?.parse().ok());
    let start = memchr::memmem::find(&answer, b"\r\n\r\n");
    let (status, start) = status.zip(start).ok_or(io::ErrorKind::UnexpectedEof)?;
    Ok((status, answer.split_off(start + 4)))
}
