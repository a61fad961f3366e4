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

/// Writes a mask in hex so that it ends at `end`, and returns where it starts.
fn write_hex(text: &mut [u8], end: usize, mask: u64) -> usize {
    let start = end.saturating_sub(mask.checked_ilog2().unwrap_or(0) as usize / 4 + 1);
    for (place, byte) in text.get_mut(start..end).unwrap_or_default().iter_mut().rev().enumerate() {
        let digit = (mask >> (4 * place)) as u8 & 15;
        *byte = digit + if digit < 10 { b'0' } else { b'a' - 10 };
    }
    start
}

/// Both masks in hex, or one where they are the same. They are much of every document, and `fmt` is slow.
impl Serialize for Sources {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        const LENGTH: usize = 33;
        let mut text = [b'/'; LENGTH];
        let mut start = write_hex(&mut text, LENGTH, self.networks);
        if self.deployments != self.networks {
            start = write_hex(&mut text, start - 1, self.deployments);
        }
        serializer.serialize_str(str::from_utf8(text.get(start..).unwrap_or_default()).unwrap_or_default())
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

    #[test]
    fn masks_are_plain_hex() {
        let sources = Sources { deployments: 0xfedc_ba98_7654_3210, networks: 0x10 };
        assert_eq!(serde_json::to_string(&sources).unwrap(), r#""fedcba9876543210/10""#);
    }
}
