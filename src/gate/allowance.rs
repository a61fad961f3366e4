//! What the rate limit counts by.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};
use siphasher::sip::SipHasher13;

use crate::record::{Hex64, Network, Product};

/// Each is limited apart, so that neither a program's runs nor its look-ups can cost a crash its place.
#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub enum Traffic {
    Reports,
    Sessions,
    Lookups,
}

/// One network's traffic of one kind to one project, as a hash. It lives in memory only.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Allowance(Hex64);

impl Allowance {
    pub fn of(network: Network, product: Product, traffic: Traffic) -> Self {
        let mut hasher = SipHasher13::new();
        (network, product, traffic).hash(&mut hasher);
        Self(Hex64(hasher.finish()))
    }

    pub fn shard(self, shards: u32) -> u32 {
        self.0.0 as u32 % shards.max(1)
    }
}
