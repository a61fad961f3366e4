//! The scheduled handler.

use super::{Bindings, WorkerHandler};
use crate::{
    api::Call,
    runtime::{Level, log},
    storage::sweep_expired,
};

impl WorkerHandler {
    /// Wakes the Ledger. If it cannot work, retention still must, so the Worker then deletes by age itself.
    pub async fn cron(&self, bindings: &impl Bindings) {
        let (runtime, settings) = (bindings.runtime(), bindings.settings());
        self.report_losses(bindings).await;
        let cause = match settings.problem() {
            Some(_) => "bad_setting",
            None => match bindings.call_ledger(&Call::Wake, Vec::new()).await {
                Some(reply) if reply.status == 200 => return self.cache.clear(),
                Some(_) => "analysis_failed",
                None => "ledger_unavailable",
            },
        };
        log(runtime, Level::Error, "cron_failed", Some(cause), &[]);
        match sweep_expired(bindings.objects(), settings.retention_days, runtime.now()).await {
            Ok(0) => {}
            Ok(objects) => log(runtime, Level::Error, "expired_uncounted", None, &[("objects", objects)]),
            Err(error) => log(runtime, Level::Error, "sweep_failed", Some(error.code()), &[]),
        }
    }
}
