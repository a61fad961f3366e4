//! How the Worker and its Durable Objects talk: JSON in the query, which leaves the body free for data.

use serde::{Serialize, de::DeserializeOwned};
use worker::Result;

/// A reply's status and time travel in headers, because the platform would follow a redirect.
pub const STATUS_HEADER: &str = "x-status";
pub const RENDERED_HEADER: &str = "x-rendered-at";

pub fn address_of(message: &impl Serialize) -> Option<String> {
    let json = serde_json::to_vec(message).ok()?;
    Some(["http://object/?"].into_iter().chain(form_urlencoded::byte_serialize(&json)).collect())
}

pub fn message_in<T: DeserializeOwned>(address: &str) -> Result<T> {
    let json = address.split_once('?').and_then(|(_, query)| form_urlencoded::parse(query.as_bytes()).next());
    Ok(json.and_then(|(json, _)| serde_json::from_str(&json).ok()).ok_or("unreadable message")?)
}
