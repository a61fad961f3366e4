//! Webhooks: the outbox, what a message says, and how it is sent, signed as Standard Webhooks specifies.

mod message;
mod outbox;
mod outcome;
mod schedule;

pub use message::Payload;
pub use outbox::{Announcement, Message, News, Outbox, Subject};
pub use outcome::{Outcome, is_success};

use base64::{Engine, prelude::BASE64_STANDARD};
use hmac::{Hmac, Mac};
use sha2::Sha256;

use crate::{runtime::Runtime, settings::Webhook};

pub async fn send(runtime: &dyn Runtime, webhook: &Webhook, message: &Message, payload: &Payload) -> Outcome {
    let (body, timestamp) = (payload.render(webhook.format), runtime.now().0.to_string());
    let signature = webhook.key.as_ref().and_then(|key| sign(key, &format!("{}.{timestamp}.{body}", message.id)));
    let mut headers = vec![
        ("content-type", "application/json".to_owned()),
        ("user-agent", "forge-telemetry".to_owned()),
        ("webhook-id", message.id.clone()),
        ("webhook-timestamp", timestamp),
    ];
    headers.extend(signature.map(|signature| ("webhook-signature", signature)));
    headers.extend(webhook.authorization.clone().map(|credentials| ("authorization", credentials)));
    let reply = runtime.post(webhook.url.clone(), headers, body).await;
    Outcome::of(reply.as_ref(), webhook.format, runtime.now_ms())
}

fn sign(key: &[u8], content: &str) -> Option<String> {
    let code = Hmac::<Sha256>::new_from_slice(key).ok()?.chain_update(content).finalize();
    Some(format!("v1,{}", BASE64_STANDARD.encode(code.into_bytes())))
}
