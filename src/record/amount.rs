//! Numbers chosen by clients.

use std::cmp::Ordering;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

const SMALLEST: f64 = 0.001;
const LARGEST: f64 = 1e12;

/// A number rounded to two significant digits: enough to reproduce a failure, too coarse to carry an id.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(inline))]
pub struct Amount(f64);

impl Amount {
    pub fn new(number: f64) -> Self {
        if number.is_nan() || number.abs() < SMALLEST {
            return Self(0.0);
        }
        let size = number.abs().min(LARGEST);
        // Only whole powers of ten are used, which are exact, so every platform rounds alike.
        let mut scale = 1.0;
        let rounded = if size < 10.0 {
            while size * scale < 10.0 {
                scale *= 10.0;
            }
            (size * scale).round() / scale
        } else {
            while size >= 100.0 * scale {
                scale *= 10.0;
            }
            (size / scale).round() * scale
        };
        Self(rounded.copysign(number))
    }

    pub fn get(self) -> f64 {
        self.0
    }
}

impl Eq for Amount {}

impl Ord for Amount {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Amount {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.fract() == 0.0 { serializer.serialize_i64(self.0 as i64) } else { serializer.serialize_f64(self.0) }
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        f64::deserialize(deserializer).map(Self::new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_two_significant_digits() {
        let cases = [(8.0, 8.0), (99.0, 99.0), (137.0, 140.0), (4.26, 4.3), (-0.01234, -0.012), (1e300, 1e12)];
        for (number, expected) in cases.into_iter().chain([(4_155_550_123.0, 4.2e9), (1e-9, 0.0)]) {
            assert_eq!(Amount::new(number).get(), expected);
        }
    }

    #[test]
    fn survives_storage_unchanged() {
        for step in -4000..14000 {
            let amount = Amount::new(10f64.powf(f64::from(step) / 1000.0));
            assert_eq!(serde_json::from_str::<Amount>(&serde_json::to_string(&amount).unwrap()).unwrap(), amount);
        }
    }
}
