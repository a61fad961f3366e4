//! Counts what ingest refuses or drops, in memory, and passes the counts on to the Ledger now and then.

use super::{Bindings, WorkerHandler};
use crate::{
    aggregate::{LossReport, Losses},
    api::{Call, http::to_json},
    ingest::Remark,
    record::{Product, Timestamp},
};

/// Each report is a row written.
const GATHER_MS: u32 = 10_000;

impl WorkerHandler {
    pub(super) fn note_losses(&self, product: Product, status: u16, errors: &[Remark], warnings: &[Remark]) {
        let mut losses = Losses::default();
        for error in errors {
            let codes = losses.rejected_records.entry(error.path.without_index()).or_default();
            *codes.entry(error.code.to_owned()).or_default() += 1;
        }
        for warning in warnings.iter().filter(|warning| status == 200 && warning.code == Remark::FIELD_DROPPED) {
            *losses.dropped_fields.entry(warning.path.without_index()).or_default() += 1;
        }
        losses.refused_requests.extend((status != 200).then(|| (status.to_string(), 1)));
        if losses != Losses::default() {
            self.losses
                .borrow_mut()
                .merge(LossReport { products: [(product, losses)].into(), without_address_at: None });
        }
    }

    pub(super) fn note_missing_address(&self, now: Timestamp) {
        self.losses.borrow_mut().without_address_at = Some(now);
    }

    /// Whether to call [`WorkerHandler::report_losses_soon`] after the reply. Only one request at a time is told to.
    pub fn take_wish_to_report(&self, now: Timestamp) -> bool {
        // A report that was cut short must not stop later ones.
        let is_waiting = self.report_due.get().is_some_and(|due| now <= due);
        let wishes = !is_waiting && *self.losses.borrow() != LossReport::default();
        if wishes {
            self.report_due.set(Some(now.plus((GATHER_MS / 1_000).into())));
        }
        wishes
    }

    pub async fn report_losses_soon(&self, bindings: &impl Bindings) {
        bindings.runtime().sleep(GATHER_MS).await;
        self.report_due.set(None);
        self.report_losses(bindings).await;
    }

    pub(super) async fn report_losses(&self, bindings: &impl Bindings) {
        let report = self.losses.take();
        if report == LossReport::default() {
            return;
        }
        let reply = bindings.call_ledger(&Call::Losses, to_json(&report).to_vec()).await;
        if reply.is_none_or(|reply| reply.status != 200) {
            self.losses.borrow_mut().merge(report);
        }
    }
}
