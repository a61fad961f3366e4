//! One value of a tally, with its count and its sources.

use serde::{Deserialize, Serialize, Serializer};

use super::{Aggregate, Sources};
use crate::record::{Day, Label};

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Entry<D> {
    pub value: Label,
    pub count: u64,
    pub sources: Sources,
    pub first_received: Day,
    pub last_received: Day,
    pub detail: D,
}

/// As an array, which halves a ledger.
impl<D: Serialize> Serialize for Entry<D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { value, count, sources, first_received, last_received, detail } = self;
        (value, count, sources, first_received, last_received, detail).serialize(serializer)
    }
}

impl<D: Aggregate> Entry<D> {
    pub(super) fn merge(&mut self, other: &Self) {
        self.count.merge(&other.count);
        self.sources.merge(&other.sources);
        self.first_received = self.first_received.min(other.first_received);
        self.last_received.merge(&other.last_received);
        self.detail.merge(&other.detail);
    }
}
