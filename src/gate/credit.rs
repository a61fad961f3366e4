//! What one Worker instance has yet to tell the Gate.
//!
//! Under a high limit, a network may send 1% of it on credit, so that most requests make no trip to the Gate.

use std::collections::HashMap;

use super::{Answer, Charge, Dues, WINDOW_SECONDS};
use crate::record::{Network, Timestamp};

const MAX_NETWORKS: usize = 10_000;
/// Below this limit every request asks the Gate, and the count is exact.
const MIN_LIMIT: u32 = 10_000;

#[derive(Default)]
pub struct Credit {
    tabs: HashMap<Network, Tab>,
    tidied_at: Timestamp,
}

/// It lasts a minute, like a charge.
#[derive(Default)]
struct Tab {
    opened_at: Timestamp,
    dues: Dues,
    /// The Gate has said that the network is near its limit.
    suspended: bool,
}

impl Credit {
    /// Puts records on the network's tab or, if they do not fit, returns what to tell the Gate.
    pub fn spend(&mut self, network: Network, records: u32, limit: u32, now: Timestamp) -> Result<(), Dues> {
        if std::mem::replace(&mut self.tidied_at, now) != now {
            self.tabs.retain(|_, tab| now.seconds_since(tab.opened_at) < WINDOW_SECONDS);
        }
        if limit < MIN_LIMIT && !self.tabs.contains_key(&network) {
            return Err(Dues::default());
        }
        let tab = self.tab(network, now).ok_or(Dues::default())?;
        if limit < MIN_LIMIT || tab.suspended || tab.dues.owed + records > limit / 100 {
            return Err(std::mem::take(&mut tab.dues));
        }
        tab.dues.owed += records;
        Ok(())
    }

    pub fn heed(&mut self, network: Network, answer: Answer, now: Timestamp) {
        if let Some(tab) = self.tabs.get_mut(&network) {
            tab.suspended = !matches!(answer, Answer::Granted { is_near_limit: false, .. });
            if tab.dues == Dues::default() {
                tab.opened_at = now;
            }
        }
    }

    /// Takes back a charge for records that were not stored after all.
    pub fn refund(&mut self, network: Network, charge: Charge, now: Timestamp) {
        if let Some(Tab { dues, .. }) = self.tab(network, now) {
            let from_tab = charge.records.min(dues.owed);
            dues.owed -= from_tab;
            dues.refund.at = dues.refund.at.max(charge.at);
            dues.refund.records = dues.refund.records.saturating_add(charge.records - from_tab);
        }
    }

    /// `None` when there are too many.
    fn tab(&mut self, network: Network, now: Timestamp) -> Option<&mut Tab> {
        let fits = self.tabs.len() < MAX_NETWORKS || self.tabs.contains_key(&network);
        fits.then(|| self.tabs.entry(network).or_insert(Tab { opened_at: now, ..Tab::default() }))
    }
}
