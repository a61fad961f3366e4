//! Counts distinct deployments with a HyperLogLog sketch.
//!
//! It is written here rather than taken from a crate because its bytes are stored for years, and because it must work
//! from the 26 bits that ingest keeps of an id.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use super::Aggregate;
use crate::record::Deployment;

/// 2^14 registers give a standard error of 0.8%.
pub type Distinct = Sketch<14>;

#[derive(Clone, Debug, PartialEq)]
pub enum Sketch<const BITS: u32> {
    /// Sorted. Nearly exact.
    Sparse(Vec<Deployment>),
    Dense(Vec<u8>),
}

impl<const BITS: u32> Default for Sketch<BITS> {
    fn default() -> Self {
        Self::Sparse(Vec::new())
    }
}

impl<const BITS: u32> Sketch<BITS> {
    const REGISTERS: usize = 1 << BITS;
    /// Just under the size of the dense form, so that length tells the two apart in storage.
    const SPARSE_CAPACITY: usize = Self::REGISTERS / 4 - 1;

    pub fn add(&mut self, deployment: Deployment) {
        match self {
            Self::Sparse(seen) => match seen.binary_search(&deployment) {
                Ok(_) => {}
                Err(index) if seen.len() < Self::SPARSE_CAPACITY => seen.insert(index, deployment),
                Err(_) => {
                    let sparse = std::mem::replace(self, Self::Dense(vec![0; Self::REGISTERS]));
                    self.merge(&sparse);
                    self.add(deployment);
                }
            },
            Self::Dense(registers) => {
                // The register bits that the dense form has no use for come first in its rank.
                let spare_bits = Deployment::REGISTER_BITS - BITS;
                let rank = match deployment.register() & ((1 << spare_bits) - 1) {
                    0 => spare_bits as u8 + deployment.rank(),
                    spare => (spare_bits - spare.ilog2()) as u8,
                };
                if let Some(register) = registers.get_mut((deployment.register() >> spare_bits) as usize) {
                    *register = rank.max(*register);
                }
            }
        }
    }

    pub fn estimate(&self) -> u64 {
        match self {
            Self::Sparse(seen) => seen.len() as u64,
            Self::Dense(registers) => estimate_dense(registers).round() as u64,
        }
    }
}

/// Ertl's improved estimator (arXiv:1702.01284), which needs no bias tables.
fn estimate_dense(registers: &[u8]) -> f64 {
    let size = registers.len() as f64;
    let used = registers.iter().filter(|&&rank| rank > 0);
    let (count, sum) = used.fold((0.0, 0.0), |(n, sum), &rank| (n + 1.0, sum + 1.0 / (1u64 << rank.min(63)) as f64));
    let mut power = 1.0 - count / size;
    let mut sigma = power;
    for step in 0..32 {
        power *= power;
        sigma += power * (1u64 << step) as f64;
    }
    size * size / (2.0 * std::f64::consts::LN_2 * (sum + size * sigma))
}

impl<const BITS: u32> Aggregate for Sketch<BITS> {
    fn merge(&mut self, other: &Self) {
        match (&mut *self, other) {
            (Self::Sparse(ours), Self::Sparse(theirs)) => {
                ours.extend(theirs);
                ours.sort();
                ours.dedup();
                if ours.len() > Self::SPARSE_CAPACITY {
                    self.merge(&Self::Dense(vec![0; Self::REGISTERS]));
                }
            }
            (_, Self::Sparse(seen)) => {
                for &deployment in seen {
                    self.add(deployment);
                }
            }
            (Self::Dense(ours), Self::Dense(theirs)) => {
                for (ours, &theirs) in ours.iter_mut().zip(theirs) {
                    *ours = theirs.max(*ours);
                }
            }
            (Self::Sparse(_), dense) => {
                let sparse = std::mem::replace(self, dense.clone());
                self.merge(&sparse);
            }
        }
    }
}

impl<const BITS: u32> Serialize for Sketch<BITS> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&match self {
            Self::Sparse(seen) => {
                BASE64_STANDARD.encode(seen.iter().map(|d| d.0.to_le_bytes()).collect::<Vec<_>>().concat())
            }
            Self::Dense(registers) => BASE64_STANDARD.encode(registers),
        })
    }
}

impl<'de, const BITS: u32> Deserialize<'de> for Sketch<BITS> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = BASE64_STANDARD.decode(String::deserialize(deserializer)?).map_err(D::Error::custom)?;
        Ok(match bytes.len() {
            length if length == Self::REGISTERS => Self::Dense(bytes),
            _ => Self::Sparse(bytes.as_chunks().0.iter().map(|&word| Deployment(u32::from_le_bytes(word))).collect()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(ids: std::ops::Range<u64>) -> Distinct {
        let mut distinct = Distinct::default();
        for id in ids {
            distinct.add(Deployment::identify(&id.to_le_bytes()).0);
        }
        distinct
    }

    #[test]
    fn estimates_are_within_three_percent_at_every_scale() {
        for (seed, count) in [1, 5, 30, 1000, 4095, 4200, 10_000, 40_000, 80_000, 500_000].into_iter().enumerate() {
            let start = seed as u64 * 1_000_000;
            let estimate = of(start..start + count).estimate();
            assert!(estimate.abs_diff(count) * 100 <= count * 3, "{estimate} for {count}");
        }
    }

    #[test]
    fn merging_and_storing_lose_nothing() {
        for (middle, end) in [(10, 20), (3000, 6000), (10, 9000), (9000, 9010), (9000, 20_000)] {
            let mut merged = of(0..middle + 5);
            merged.merge(&serde_json::from_str(&serde_json::to_string(&of(middle..end)).unwrap()).unwrap());
            assert_eq!(merged, of(0..end));
        }
    }
}
