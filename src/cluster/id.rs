//! The ids of clusters and signatures: 48 bits, written as 12 hex digits.

use std::{fmt, hash::Hasher};

use serde::{Deserialize, Serialize};

use crate::{
    aggregate::Secret,
    record::{Hex64, Label, Product},
};

macro_rules! id {
    ($(#[$comment:meta])* $name:ident) => {
        $(#[$comment])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(Hex64);

        impl $name {
            pub fn of_hash(hash: u64) -> Self {
                Self(Hex64(hash >> 16))
            }

            pub fn parse(text: &str) -> Option<Self> {
                let is_hex = text.len() == 12 && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
                u64::from_str_radix(text, 16).ok().filter(|_| is_hex).map(|number| Self(Hex64(number)))
            }

            pub fn of_number(number: i64) -> Self {
                Self(Hex64(number as u64))
            }

            pub fn number(self) -> i64 {
                self.0.0 as i64
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                write!(f, "{:012x}", self.0.0)
            }
        }
    };
}

id! {
    /// Random, so that no restore can bring one round again.
    ClusterId
}

id! {
    /// A keyed hash of a failure's exact evidence, so that it confirms no guess at a withheld value.
    SignatureId
}

impl SignatureId {
    /// Counts the signatures of a cluster that have no place of their own.
    pub const REMAINDER: Self = Self(Hex64(0));

    /// The same for a cluster that was merged into another. It is longer than any real id.
    pub fn remainder_of(merged: ClusterId) -> Self {
        Self(Hex64(1 << 48 | merged.0.0))
    }

    pub fn is_remainder(self) -> bool {
        self == Self::REMAINDER || self.0.0 >> 48 != 0
    }

    /// Takes the type, class, provider, failing lanes, their issue labels and the frames.
    pub fn of_fields(secret: Secret, product: Product, fields: [Vec<&Label>; 6], iterations: Option<u32>) -> Self {
        let mut hasher = secret.hasher();
        hasher.write(product.name().as_bytes());
        for field in fields {
            hasher.write(b"\n");
            for label in field {
                hasher.write(label.as_str().as_bytes());
                hasher.write(b" ");
            }
        }
        if let Some(bucket) = iterations {
            hasher.write(&bucket.to_le_bytes());
        }
        Self::of_hash(hasher.finish())
    }
}
