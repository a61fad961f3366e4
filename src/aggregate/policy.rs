//! What may be kept: the settings that decide it, and the values that a maintainer has withdrawn.

use std::{collections::BTreeSet, hash::Hasher};

use serde::{Deserialize, Serialize};
use siphasher::sip::SipHasher13;

use super::{Aggregate, Sources};
use crate::record::{Day, Hex64, Label, Product, Version};

#[derive(Clone, Copy, Debug)]
pub struct Policy<'a> {
    pub min_sources: u32,
    pub retention_days: u32,
    pub trusts_deployments: bool,
    pub today: Day,
    pub withdrawals: &'a Withdrawals,
    /// Whose withdrawals apply.
    pub product: Product,
    /// How often every room is halved. Above 0 only for a document that would not otherwise fit its row.
    pub squeeze: u32,
}

impl Policy<'_> {
    pub fn admits(&self, sources: Sources) -> bool {
        sources.count() >= self.min_sources
    }

    /// Whether too few sources sent something, and nobody has for the retention period.
    pub fn expires(&self, sources: Sources, last_received: Day) -> bool {
        !self.admits(sources) && self.today.days_since(last_received) >= self.retention_days
    }

    pub fn withdraws(&self, version: &Version) -> bool {
        self.withdrawals.covers(self.product, version.label(), false)
    }

    pub fn capacity(&self, usual: usize) -> usize {
        (usual >> self.squeeze).max(1)
    }
}

impl Aggregate for Sources {
    fn merge(&mut self, other: &Self) {
        *self = self.union(*other);
    }

    /// This is kept, so that what `SOURCES=deployments` has published stays published without it.
    fn tidy(&mut self, policy: &Policy) {
        if policy.trusts_deployments {
            *self = self.trusting_deployments();
        }
    }

    fn conceal(&mut self) {
        *self = Self::default();
    }
}

/// A key for hashes. It is made on first use and leaves only in a backup.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Secret(Hex64, Hex64);

impl Secret {
    pub fn new(random: u128) -> Self {
        Self(Hex64(random as u64), Hex64((random >> 64) as u64))
    }

    pub fn hasher(self) -> impl Hasher {
        SipHasher13::new_with_keys(self.0.0, self.1.0)
    }

    pub fn hash(self, bytes: &[u8]) -> u64 {
        let mut hasher = self.hasher();
        hasher.write(bytes);
        hasher.finish()
    }
}

/// Keyed hashes of withdrawn values. There is more than one key only after restoring another service's backup.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Withdrawals(Vec<(Secret, BTreeSet<Hex64>)>);

impl Withdrawals {
    /// Case is ignored, and a frame is the same however its module and function are joined.
    fn hash(secret: Secret, product: Product, value: &str) -> Hex64 {
        Hex64(secret.hash(format!("{product} {}", value.to_ascii_lowercase().replace(':', ".")).as_bytes()))
    }

    pub fn add(&mut self, secret: Secret, product: Product, value: &Label) {
        self.merge(Self(vec![(secret, [Self::hash(secret, product, value.as_str())].into())]));
    }

    pub fn merge(&mut self, other: Self) {
        for (secret, hashes) in other.0 {
            match self.0.iter_mut().find(|(known, _)| *known == secret) {
                Some((_, known)) => known.extend(hashes),
                None => self.0.push((secret, hashes)),
            }
        }
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|(_, hashes)| hashes.len()).sum()
    }

    /// Whether a label is a withdrawn value, or was joined from one. In a path, each name counts too.
    pub fn covers(&self, product: Product, label: &Label, is_path: bool) -> bool {
        let has =
            |value: &str| self.0.iter().any(|(secret, hashes)| hashes.contains(&Self::hash(*secret, product, value)));
        let mut parts = label.as_str().split(['|', '=']).flat_map(|part| part.split("->"));
        let has_name = |part: &str| part.split(':').any(has) || part.split(['.', ':', '/']).any(has);
        !self.0.is_empty() && (has(label.as_str()) || parts.any(|part| has(part) || (is_path && has_name(part))))
    }
}
