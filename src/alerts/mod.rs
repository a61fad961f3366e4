//! Webhooks: delivers the ledger's outbox, at least once, signed as Standard Webhooks specifies.

mod message;

use base64::{Engine, prelude::BASE64_STANDARD};
use hmac::{Hmac, Mac};
use sha2::Sha256;

pub use message::Payload;

use crate::{
    ledger::{Ledger, Message, Subject},
    runtime::{Level, log},
    settings::Webhook,
    storage::Result,
};

/// Each is a subrequest, of which the free plan allows 50.
const MESSAGES_A_TURN: usize = 20;

/// Sends what is due, and stops at the first failure.
pub async fn deliver<O>(ledger: &Ledger<'_, O>) -> Result<()> {
    let Some(webhook) = &ledger.settings.webhook else { return Ok(()) };
    for _ in 0..MESSAGES_A_TURN {
        let Some(message) = ledger.take_due_message()? else { break };
        let delivered = match Payload::of(ledger, &message)? {
            Some(payload) => Some(is_success(send(ledger, webhook, &message, &payload).await)),
            None => None,
        };
        ledger.settle_message(&message.id, delivered)?;
        if delivered == Some(false) {
            log(ledger.runtime, Level::Warn, "webhook_failed", None, &[]);
            break;
        }
    }
    Ok(())
}

/// Sends one message at once, and gives the receiver's status.
pub async fn send_test<O>(ledger: &Ledger<'_, O>, webhook: &Webhook) -> Result<Option<u16>> {
    let message = Message::new(Subject::Test, ledger.runtime);
    let Some(payload) = Payload::of(ledger, &message)? else { return Ok(None) };
    let status = send(ledger, webhook, &message, &payload).await;
    if is_success(status) {
        ledger.settle_message(&message.id, Some(true))?;
    }
    Ok(status)
}

pub fn is_success(status: Option<u16>) -> bool {
    matches!(status, Some(200..300))
}

async fn send<O>(ledger: &Ledger<'_, O>, webhook: &Webhook, message: &Message, payload: &Payload) -> Option<u16> {
    let (body, timestamp) = (payload.render(webhook.format), ledger.runtime.now().0.to_string());
    let signature = webhook.key.as_ref().and_then(|key| sign(key, &format!("{}.{timestamp}.{body}", message.id)));
    let mut headers = vec![
        ("content-type", "application/json".to_owned()),
        ("user-agent", "forge-telemetry".to_owned()),
        ("webhook-id", message.id.clone()),
        ("webhook-timestamp", timestamp),
    ];
    headers.extend(signature.map(|signature| ("webhook-signature", signature)));
    ledger.runtime.post(webhook.url.clone(), headers, body).await
}

fn sign(key: &[u8], content: &str) -> Option<String> {
    let code = Hmac::<Sha256>::new_from_slice(key).ok()?.chain_update(content).finalize();
    Some(format!("v1,{}", BASE64_STANDARD.encode(code.into_bytes())))
}
