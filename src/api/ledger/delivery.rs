//! Delivers the outbox, at least once.

use super::views::Views;
use crate::{
    alerts::{Message, Outcome, Payload, Subject, send},
    ledger::Ledger,
    runtime::{Level, log},
    settings::Webhook,
    storage::Result,
};

/// Each is a subrequest, of which the free plan allows 50.
const MESSAGES_A_TURN: usize = 20;

fn payload<O>(ledger: &Ledger<'_, O>, message: &Message) -> Result<Option<Payload>> {
    let views = Views { ledger, is_admin: false, backlog: None, is_taking_snapshot: false };
    let is_waiting = |product, id| {
        let cluster = ledger.documents().cluster(product, id)?;
        Ok(cluster.is_some_and(|cluster| cluster.published_at.is_none() && !cluster.triage.is_hidden))
    };
    Payload::of(message, ledger.settings, ledger.runtime.now().day(), |id, scope| views.find_in(id, scope), is_waiting)
}

/// Sends what is due. After a failure, or when the receiver asks for a pause, nothing is.
pub async fn deliver<O>(ledger: &Ledger<'_, O>) -> Result<()> {
    let (Some(webhook), runtime) = (&ledger.settings.webhook, ledger.runtime) else { return Ok(()) };
    for _ in 0..MESSAGES_A_TURN {
        let Some(message) = ledger.update_outbox(|outbox| outbox.take_due(webhook.receiver(), runtime))? else { break };
        match attempt(ledger, webhook, &message).await? {
            None => ledger.update_outbox(|outbox| outbox.discard(&message))?,
            Some(outcome) if outcome.is_delivered() => {}
            Some(outcome) => {
                log(runtime, Level::Warn, "webhook_failed", outcome.is_gone.then_some("gone"), &[]);
                break;
            }
        }
    }
    Ok(())
}

/// Sends one message at once, whatever the receiver said before, and gives its status.
pub async fn send_test<O>(ledger: &Ledger<'_, O>, webhook: &Webhook) -> Result<Option<u16>> {
    let outcome = attempt(ledger, webhook, &Message::new(Subject::Test, ledger.runtime)).await?;
    Ok(outcome.and_then(|outcome| outcome.status))
}

/// `None` if the message has nothing left to say.
async fn attempt<O>(ledger: &Ledger<'_, O>, webhook: &Webhook, message: &Message) -> Result<Option<Outcome>> {
    let Some(payload) = payload(ledger, message)? else { return Ok(None) };
    let outcome = send(ledger.runtime, webhook, message, &payload).await;
    ledger.update_outbox(|outbox| outbox.settle(message, webhook.receiver(), outcome, ledger.runtime))?;
    Ok(Some(outcome))
}
