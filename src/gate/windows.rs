//! The rate limit: records a minute for each allowance, held in memory only.

use std::collections::{HashMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::Allowance;
use crate::record::Timestamp;

pub const WINDOW_SECONDS: u64 = 60;
/// About 10 MB. Beyond it new allowances pass uncounted, as they do when the Gate is down.
const MAX_ALLOWANCES: usize = 100_000;

/// Records charged to an allowance at one second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Charge {
    pub at: Timestamp,
    pub records: u32,
}

#[derive(Default)]
pub struct Windows {
    /// Each allowance's charges of the last minute, oldest first.
    allowances: HashMap<Allowance, VecDeque<Charge>>,
}

impl Windows {
    /// Charges records to an allowance or, if they are over its limit, gives the seconds to wait.
    pub fn charge(&mut self, allowance: Allowance, records: u32, limit: u32, now: Timestamp) -> Result<(), u64> {
        if records == 0 || (self.allowances.len() >= MAX_ALLOWANCES && !self.allowances.contains_key(&allowance)) {
            return Ok(());
        }
        let charges = self.allowances.entry(allowance).or_default();
        charges.retain(|charge| now.seconds_since(charge.at) < WINDOW_SECONDS);
        let limit = u64::from(limit);
        let mut wanted = u64::from(records) + charges.iter().map(|charge| u64::from(charge.records)).sum::<u64>();
        if wanted > limit {
            let frees_enough = charges.iter().find(|charge| {
                wanted -= u64::from(charge.records);
                wanted <= limit
            });
            return Err(frees_enough.map_or(WINDOW_SECONDS, |it| it.at.plus(WINDOW_SECONDS).seconds_since(now)).max(1));
        }
        match charges.back_mut() {
            Some(charge) if charge.at >= now => charge.records = charge.records.saturating_add(records),
            _ => charges.push_back(Charge { at: now, records }),
        }
        Ok(())
    }

    /// Takes back a charge for records that were not stored after all.
    pub fn refund(&mut self, allowance: Allowance, Charge { at, mut records }: Charge) {
        for charge in self.allowances.get_mut(&allowance).into_iter().flatten().rev().filter(|charge| charge.at <= at) {
            let returned = records.min(charge.records);
            (charge.records, records) = (charge.records - returned, records - returned);
        }
    }

    /// Forgets the allowances that have been quiet for a minute. Returns whether any are left.
    pub fn forget_quiet(&mut self, now: Timestamp) -> bool {
        self.allowances.retain(|_, charges| charges.back().is_some_and(|it| now.seconds_since(it.at) < WINDOW_SECONDS));
        !self.allowances.is_empty()
    }
}
