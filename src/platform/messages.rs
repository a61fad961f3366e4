//! How the Worker and its Durable Objects talk: JSON in the query, which leaves the body free for data.

use serde::{Serialize, de::DeserializeOwned};
use worker::{Method, Request, RequestInit, Response, Result, Stub, js_sys::Uint8Array};

/// A reply's status and time travel in headers, because the platform would follow a redirect.
pub const STATUS_HEADER: &str = "x-status";
pub const RENDERED_HEADER: &str = "x-rendered-at";
/// A header spares whoever asks the Gate a wait for the body.
pub const ANSWER_HEADER: &str = "x-answer";

pub async fn send(stub: Stub, message: &impl Serialize, body: impl AsRef<[u8]>) -> Result<Response> {
    let json = serde_json::to_vec(message)?;
    let address: String = ["http://object/?"].into_iter().chain(form_urlencoded::byte_serialize(&json)).collect();
    if body.as_ref().is_empty() {
        return stub.fetch_with_str(&address).await;
    }
    let mut init = RequestInit::new();
    init.with_method(Method::Post).with_body(Some(Uint8Array::from(body.as_ref()).into()));
    drop(body);
    stub.fetch_with_request(Request::new_with_init(&address, &init)?).await
}

pub async fn receive<T: DeserializeOwned>(mut request: Request) -> Result<(T, Vec<u8>)> {
    let body = if request.method() == Method::Post { request.bytes().await? } else { Vec::new() };
    let url = request.inner().url();
    let json = url.split_once('?').and_then(|(_, query)| form_urlencoded::parse(query.as_bytes()).next());
    Ok((json.and_then(|(json, _)| serde_json::from_str(&json).ok()).ok_or("unreadable message")?, body))
}
