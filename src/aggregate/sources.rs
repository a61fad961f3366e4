//! Counting senders without keeping who they are.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use crate::record::{Day, Record};

const GROUPS: f64 = 64.0;

/// One bit for each group of deployments seen, and one for each group of networks.
///
/// Senders can share a bit, so the count may run low but never high.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sources {
    deployments: u64,
    networks: u64,
}

impl Sources {
    pub fn of(record: &Record) -> Self {
        Self { deployments: record.source.bit(), networks: record.network.map_or(0, |network| network.bit()) }
    }

    pub fn union(self, other: Self) -> Self {
        Self { deployments: self.deployments | other.deployments, networks: self.networks | other.networks }
    }

    /// The lesser of the two, so one machine is one source whatever ids it sends. Format 1 kept no networks.
    pub fn count(self) -> u32 {
        self.deployments.count_ones().min(self.networks.count_ones().max(1))
    }

    /// As if each deployment were on a network of its own.
    pub fn trusting_deployments(self) -> Self {
        Self { networks: self.networks | self.deployments, ..self }
    }

    pub fn deployment_count(self) -> u32 {
        self.deployments.count_ones()
    }

    pub fn networks(self) -> u64 {
        self.networks
    }

    /// A generous estimate of the networks behind the bits, which is exact while they are few and has no bound once
    /// all are set.
    pub fn networks_at_most(self) -> f64 {
        let set = f64::from(self.networks.count_ones().max(1));
        let likeliest = -GROUPS * libm::log(1.0 - set / GROUPS);
        (set + 2.0 * (likeliest - set)).round()
    }

    #[cfg(test)]
    pub fn of_groups(deployment: u64, network: u64) -> Self {
        Self { deployments: 1 << (deployment % 64), networks: 1 << (network % 64) }
    }
}

/// Both masks in hex, or one where they are the same.
impl Serialize for Sources {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { deployments, networks } = self;
        if deployments == networks {
            serializer.collect_str(&format_args!("{deployments:x}"))
        } else {
            serializer.collect_str(&format_args!("{deployments:x}/{networks:x}"))
        }
    }
}

impl<'de> Deserialize<'de> for Sources {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = <&str>::deserialize(deserializer)?;
        let (deployments, networks) = text.split_once('/').unwrap_or((text, text));
        let mask = |hex| u64::from_str_radix(hex, 16).map_err(D::Error::custom);
        Ok(Self { deployments: mask(deployments)?, networks: mask(networks)? })
    }
}

/// Who sent a record, and when it was received.
#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    pub sources: Sources,
    pub received: Day,
    pub received_ms: u64,
}

pub type Sighted<'a> = (&'a Record, Sighting);

#[cfg(test)]
mod tests {
    use super::*;

    fn of(senders: impl Iterator<Item = (u64, u64)>) -> Sources {
        senders
            .fold(Sources::default(), |all, (deployment, network)| all.union(Sources::of_groups(deployment, network)))
    }

    #[test]
    fn many_ids_on_one_network_and_one_id_on_many_are_each_one_source() {
        assert_eq!(of((0..50).map(|n| (n, 7))).count(), 1);
        assert_eq!(of((0..50).map(|n| (7, n))).count(), 1);
        assert_eq!(of((0..50).map(|n| (n, n % 5))).count(), 5);
    }

    #[test]
    fn both_masks_survive_storage() {
        for sources in [Sources::default(), of((0..64).map(|n| (n, n))), of((0..9).map(|n| (n, 63)))] {
            assert_eq!(serde_json::from_str::<Sources>(&serde_json::to_string(&sources).unwrap()).unwrap(), sources);
        }
    }
}
