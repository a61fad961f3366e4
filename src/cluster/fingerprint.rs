//! A weighted 64-bit SimHash. The `simhash` crate's own gives every feature the same weight.

use super::profile::{Facet, Profile};

const LANES_WEIGHT: f64 = 6.0;
const LABEL_WEIGHT: f64 = 2.0;
const SIZE_WEIGHT: f64 = 1.0;
/// For each of a number's two buckets, and for a shape's label.
const DETAIL_WEIGHT: f64 = 0.5;
/// Votes are whole numbers, so that their sum does not depend on their order.
const VOTE_SCALE: f64 = 256.0;

/// Similar profiles differ in few bits. A cluster of identical records has their fingerprint.
pub fn fingerprint(profile: &Profile) -> u64 {
    let mut ballot = Ballot { votes: [0; 64], total: 0 };
    let lane_weight = LANES_WEIGHT / (profile.core_lanes().count().max(1) as f64).sqrt();
    for &(lane, count) in &profile.lanes {
        ballot.cast(0, lane, lane_weight * count / profile.records);
    }
    for feature in &profile.features {
        let share = feature.count / profile.records;
        let value = feature.value;
        match feature.facet {
            Facet::ContentType => ballot.cast(1, value, LABEL_WEIGHT * share),
            Facet::Class => ballot.cast(2, value, LABEL_WEIGHT * share),
            Facet::Provider => ballot.cast(3, value, LABEL_WEIGHT * share),
            Facet::Size => ballot.cast(4, value, SIZE_WEIGHT * share),
            Facet::Iterations => ballot.cast_number(5, value, share),
            Facet::ShapeNumber(key) => ballot.cast_number(key, value, share),
            Facet::ShapeLabel(key) => ballot.cast(key, value, DETAIL_WEIGHT * share),
        }
    }
    ballot.votes.iter().rev().fold(0, |bits, &votes| bits << 1 | u64::from(2 * votes > ballot.total))
}

struct Ballot {
    /// The weight in favour of each bit.
    votes: [u32; 64],
    total: u32,
}

impl Ballot {
    fn cast(&mut self, namespace: u64, value: u64, weight: f64) {
        let weight = (weight * VOTE_SCALE).min(f64::from(u16::MAX)) as u32;
        self.total += weight;
        let mut bits = if weight == 0 { 0 } else { scramble(scramble(namespace) ^ value) };
        while let Some(votes) = self.votes.get_mut(bits.trailing_zeros() as usize) {
            *votes += weight;
            bits &= bits - 1;
        }
    }

    /// Two overlapping buckets, so that near numbers share at least one.
    fn cast_number(&mut self, namespace: u64, bucket: u64, share: f64) {
        self.cast(namespace, bucket / 4 * 2, DETAIL_WEIGHT * share);
        self.cast(namespace, (bucket + 2) / 4 * 2 + 1, DETAIL_WEIGHT * share);
    }
}

/// The SplitMix64 step.
fn scramble(number: u64) -> u64 {
    let number = number.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let number = (number ^ number >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let number = (number ^ number >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    number ^ number >> 31
}
