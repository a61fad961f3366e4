//! Counting senders without keeping who they are.

use serde::{Deserialize, Serialize};

use crate::record::{Day, Hex64, Source};

/// One bit for each group of senders seen. Senders can share a bit, so the count may run low but never high.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sources(Hex64);

impl Sources {
    pub fn add(&mut self, source: Source) {
        self.0.0 |= source.bit();
    }

    pub fn union(self, other: Self) -> Self {
        Self(Hex64(self.0.0 | other.0.0))
    }

    pub fn count(self) -> u32 {
        self.0.0.count_ones()
    }
}

/// Who sent a value, and on which day it was received.
#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    pub source: Source,
    pub received: Day,
}

/// Decides what is too old to keep unless it is public.
#[derive(Clone, Copy, Debug)]
pub struct Expiry {
    pub min_sources: u32,
    pub retention_days: u32,
    pub today: Day,
}

impl Expiry {
    pub fn applies(self, sources: Sources, last_received: Day) -> bool {
        sources.count() < self.min_sources && self.today.days_since(last_received) >= self.retention_days
    }
}
