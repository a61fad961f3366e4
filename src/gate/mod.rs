//! The rate limit: records a minute for each network, held in memory only.

mod lease;

pub use lease::Leases;

use std::collections::{HashMap, VecDeque};

use serde::{Deserialize, Serialize};

use crate::record::{Network, Timestamp};

pub const WINDOW_SECONDS: u64 = 60;
/// About 10 MB. Beyond it new networks pass uncounted, as they do when the Gate is down.
const MAX_NETWORKS: usize = 100_000;
/// Below this limit every request asks the Gate, and the count is exact.
const MIN_LIMIT_FOR_LEASES: u32 = 10_000;

/// Records charged to a network at one second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Allowance {
    pub at: Timestamp,
    pub records: u32,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ask {
    pub network: Network,
    pub records: u32,
    pub limit: u32,
    /// What is left of an earlier grant.
    pub unused: Allowance,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Answer {
    /// With what was charged beyond the records asked for, for the asker to hand out.
    Granted(Allowance),
    Refused {
        retry_after: u64,
    },
}

#[derive(Default)]
pub struct Windows {
    /// Each network's charges of the last minute, oldest first.
    networks: HashMap<Network, VecDeque<Allowance>>,
}

impl Windows {
    pub fn ask(&mut self, ask: Ask, now: Timestamp) -> Answer {
        let mut spare = Allowance { at: now, records: 0 };
        if ask.records == 0 || (self.networks.len() >= MAX_NETWORKS && !self.networks.contains_key(&ask.network)) {
            return Answer::Granted(spare);
        }
        let charges = self.networks.entry(ask.network).or_default();
        charges.retain(|charge| now.seconds_since(charge.at) < WINDOW_SECONDS);
        let mut unused = ask.unused.records;
        for charge in charges.iter_mut().rev().filter(|charge| charge.at <= ask.unused.at) {
            let returned = unused.min(charge.records);
            (charge.records, unused) = (charge.records - returned, unused - returned);
        }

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

        // A busy network far below a high limit gets 1% extra, which saves its next requests the trip here.
        let is_busy = charges.back().is_some_and(|charge| now.seconds_since(charge.at) <= 1);
        if is_busy && ask.limit >= MIN_LIMIT_FOR_LEASES && ask.limit / 400 >= ask.records && wanted <= limit / 2 {
            spare.records = ask.limit / 100;
        }
        match charges.back_mut() {
            Some(charge) if charge.at >= now => charge.records += ask.records + spare.records,
            _ => charges.push_back(Allowance { at: now, records: ask.records + spare.records }),
        }
        Answer::Granted(spare)
    }

    /// Forgets the networks that have been quiet for a minute. Returns whether any are left.
    pub fn forget_quiet(&mut self, now: Timestamp) -> bool {
        self.networks.retain(|_, charges| charges.back().is_some_and(|it| now.seconds_since(it.at) < WINDOW_SECONDS));
        !self.networks.is_empty()
    }
}
