//! Speaks HTTP for the live view, with hyper. What to answer is up to the caller.

use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use std::convert::Infallible;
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
