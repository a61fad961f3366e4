//! Allowance that the Gate has already charged, kept by a Worker for the next requests of the same network.

use std::collections::HashMap;

use super::Allowance;
use crate::record::{Network, Timestamp};

const MAX_NETWORKS: usize = 4_096;
const LEASE_SECONDS: u64 = 1;

#[derive(Default)]
pub struct Leases(HashMap<Network, Allowance>);

impl Leases {
    /// Spends from the network's lease or, if that will not do, gives up what is left of it.
    pub fn spend(&mut self, network: Network, records: u32, now: Timestamp) -> Result<(), Allowance> {
        match self.0.get_mut(&network) {
            Some(lease) if lease.records >= records && now.seconds_since(lease.at) <= LEASE_SECONDS => {
                lease.records -= records;
                Ok(())
            }
            _ => Err(self.0.remove(&network).unwrap_or_default()),
        }
    }

    pub fn keep(&mut self, network: Network, spare: Allowance) {
        if spare.records == 0 {
            return;
        }
        if self.0.len() >= MAX_NETWORKS {
            self.0.clear();
        }
        let lease = self.0.entry(network).or_default();
        *lease = Allowance { at: lease.at.max(spare.at), records: lease.records.saturating_add(spare.records) };
    }
}
