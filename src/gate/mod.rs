//! The rate limit: records a minute for each network, held in memory only.

mod credit;

pub use credit::Credit;

use std::collections::{HashMap, VecDeque};

use serde::{Deserialize, Serialize};

use crate::record::{Network, Timestamp};

pub const WINDOW_SECONDS: u64 = 60;
/// About 10 MB. Beyond it new networks pass uncounted, as they do when the Gate is down.
const MAX_NETWORKS: usize = 100_000;

/// Records charged to a network at one second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Charge {
    pub at: Timestamp,
    pub records: u32,
}

/// Corrections that a Worker passes on with its next question.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Dues {
    /// Records let through on credit.
    pub owed: u32,
    /// Records that were charged and then could not be stored.
    pub refund: Charge,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ask {
    pub network: Network,
    pub records: u32,
    pub limit: u32,
    pub dues: Dues,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Answer {
    /// Near means that over half of the limit is used.
    Granted {
        at: Timestamp,
        is_near_limit: bool,
    },
    Refused {
        retry_after: u64,
    },
}

#[derive(Default)]
pub struct Windows {
    /// Each network's charges of the last minute, oldest first.
    networks: HashMap<Network, VecDeque<Charge>>,
}

impl Windows {
    pub fn ask(&mut self, ask: Ask, now: Timestamp) -> Answer {
        if ask.records == 0 || (self.networks.len() >= MAX_NETWORKS && !self.networks.contains_key(&ask.network)) {
            return Answer::Granted { at: now, is_near_limit: false };
        }
        let charges = self.networks.entry(ask.network).or_default();
        charges.retain(|charge| now.seconds_since(charge.at) < WINDOW_SECONDS);
        let Dues { owed, mut refund } = ask.dues;
        for charge in charges.iter_mut().rev().filter(|charge| charge.at <= refund.at) {
            let returned = refund.records.min(charge.records);
            (charge.records, refund.records) = (charge.records - returned, refund.records - returned);
        }
        add(charges, owed, now);

        let limit = u64::from(ask.limit);
        let mut wanted = u64::from(ask.records) + charges.iter().map(|charge| u64::from(charge.records)).sum::<u64>();
        if wanted > limit {
            let frees_enough = charges.iter().find(|charge| {
                wanted -= u64::from(charge.records);
                wanted <= limit
            });
            let wait = frees_enough.map_or(WINDOW_SECONDS, |it| it.at.plus(WINDOW_SECONDS).seconds_since(now));
            return Answer::Refused { retry_after: wait.max(1) };
        }

        add(charges, ask.records, now);
        Answer::Granted { at: now, is_near_limit: wanted > limit / 2 }
    }

    /// Forgets the networks that have been quiet for a minute. Returns whether any are left.
    pub fn forget_quiet(&mut self, now: Timestamp) -> bool {
        self.networks.retain(|_, charges| charges.back().is_some_and(|it| now.seconds_since(it.at) < WINDOW_SECONDS));
        !self.networks.is_empty()
    }
}

fn add(charges: &mut VecDeque<Charge>, records: u32, now: Timestamp) {
    match charges.back_mut() {
        _ if records == 0 => {}
        Some(charge) if charge.at >= now => charge.records = charge.records.saturating_add(records),
        _ => charges.push_back(Charge { at: now, records }),
    }
}
