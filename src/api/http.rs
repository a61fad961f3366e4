//! Requests and responses, free of the platform's types.

use std::rc::Rc;

use serde::Serialize;

use crate::ledger::ExportCursor;

pub const JSON: &str = "application/json";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BodyError {
    TooLarge,
    Interrupted,
}

#[allow(async_fn_in_trait, reason = "Workers are single-threaded, so no future needs to be Send")]
pub trait Request {
    fn method(&self) -> String;
    /// Absolute.
    fn url(&self) -> String;
    fn header(&self, name: &str) -> Option<String>;
    /// The next piece of the body, or `None` at its end.
    async fn next_chunk(&mut self) -> Result<Option<Vec<u8>>, BodyError>;
}

#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub origin: &'a str,
    pub path: &'a str,
    pub query: &'a str,
}

impl<'a> Target<'a> {
    pub fn of(url: &'a str) -> Self {
        let (address, query) = url.split_once('?').unwrap_or((url, ""));
        let path_start = address.match_indices('/').nth(2).map_or(address.len(), |(index, _)| index);
        let (origin, path) = address.split_at_checked(path_start).unwrap_or_default();
        Self { origin, path, query }
    }
}

#[derive(Clone, Debug)]
pub enum Content {
    None,
    Bytes(Rc<Vec<u8>>),
    /// To be streamed, since it may not fit in memory. [`super::export_page`] gives the other pages.
    Export {
        first_page: Vec<u8>,
        rest: ExportCursor,
    },
    /// The dashboard's page, from the static assets.
    Dashboard,
}

#[derive(Clone, Debug)]
pub struct Response {
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub content: Content,
}

impl Response {
    /// JSON that must not be cached.
    pub(super) fn private(status: u16, content: Content) -> Self {
        Self { status, headers: Vec::new(), content }.header("Content-Type", JSON).header("Cache-Control", "no-store")
    }

    pub(super) fn preflight(methods: &'static str) -> Self {
        Self { status: 204, headers: Vec::new(), content: Content::None }
            .header("Allow", methods)
            .header("Access-Control-Allow-Methods", methods)
            .header("Access-Control-Allow-Headers", "Content-Type, Content-Encoding, If-None-Match")
            .header("Access-Control-Max-Age", "86400")
    }

    pub(super) fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }
}

/// Our documents have string keys only, so writing them cannot fail.
pub fn to_json(document: &impl Serialize) -> Rc<Vec<u8>> {
    let mut bytes = serde_json::to_vec(document).unwrap_or_default();
    bytes.push(b'\n');
    // A cache may keep it.
    bytes.shrink_to_fit();
    Rc::new(bytes)
}
