//! Webhooks: the outbox, what a message says, and how it is sent, signed as Standard Webhooks specifies.

mod message;
mod outbox;

pub use message::Payload;
pub use outbox::{Announcement, Message, News, Outbox, Subject};

use base64::{Engine, prelude::BASE64_STANDARD};
use hmac::{Hmac, Mac};
use sha2::Sha256;

use crate::{runtime::Runtime, settings::Webhook};

pub fn is_success(status: Option<u16>) -> bool {
    matches!(status, Some(200..300))
}

pub async fn send(runtime: &dyn Runtime, webhook: &Webhook, message: &Message, payload: &Payload) -> Option<u16> {
    let (body, timestamp) = (payload.render(webhook.format), runtime.now().0.to_string());
    let signature = webhook.key.as_ref().and_then(|key| sign(key, &format!("{}.{timestamp}.{body}", message.id)));
    let mut headers = vec![
        ("content-type", "application/json".to_owned()),
        ("user-agent", "forge-telemetry".to_owned()),
        ("webhook-id", message.id.clone()),
        ("webhook-timestamp", timestamp),
    ];
    headers.extend(signature.map(|signature| ("webhook-signature", signature)));
    runtime.post(webhook.url.clone(), headers, body).await
}

fn sign(key: &[u8], content: &str) -> Option<String> {
    let code = Hmac::<Sha256>::new_from_slice(key).ok()?.chain_update(content).finalize();
    Some(format!("v1,{}", BASE64_STANDARD.encode(code.into_bytes())))
}
