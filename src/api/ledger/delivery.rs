//! Delivers the outbox, at least once.

use super::views::Views;
use crate::{
    alerts::{Message, Payload, Subject, is_success, send},
    ledger::Ledger,
    runtime::{Level, log},
    settings::Webhook,
    storage::Result,
};

/// Each is a subrequest, of which the free plan allows 50.
const MESSAGES_A_TURN: usize = 20;

fn payload<O>(ledger: &Ledger<'_, O>, message: &Message) -> Result<Option<Payload>> {
    let views = Views { ledger, is_admin: false, backlog: None, is_taking_snapshot: false };
    Payload::of(message, ledger.settings, ledger.runtime.now().day(), |id, scope| views.find_in(id, scope))
}

/// Sends what is due, and stops at the first failure.
pub async fn deliver<O>(ledger: &Ledger<'_, O>) -> Result<()> {
    let (Some(webhook), runtime) = (&ledger.settings.webhook, ledger.runtime) else { return Ok(()) };
    for _ in 0..MESSAGES_A_TURN {
        let Some(message) = ledger.update_outbox(|outbox| outbox.take_due(runtime))? else { break };
        let delivered = match payload(ledger, &message)? {
            Some(payload) => Some(is_success(send(runtime, webhook, &message, &payload).await)),
            None => None,
        };
        ledger.update_outbox(|outbox| outbox.settle(&message.id, delivered, runtime.now()))?;
        if delivered == Some(false) {
            log(runtime, Level::Warn, "webhook_failed", None, &[]);
            break;
        }
    }
    Ok(())
}

/// Sends one message at once, and gives the receiver's status.
pub async fn send_test<O>(ledger: &Ledger<'_, O>, webhook: &Webhook) -> Result<Option<u16>> {
    let message = Message::new(Subject::Test, ledger.runtime);
    let Some(payload) = payload(ledger, &message)? else { return Ok(None) };
    let status = send(ledger.runtime, webhook, &message, &payload).await;
    if is_success(status) {
        ledger.update_outbox(|outbox| outbox.settle(&message.id, Some(true), ledger.runtime.now()))?;
    }
    Ok(status)
}
