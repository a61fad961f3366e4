//! The grouping that an event asks for, hashed as it is read.

use std::borrow::Cow;

use serde::de::SeqAccess;

use super::json::{self, Tolerant};
use crate::record::{Fingerprint, Hex64, stable_hash};

const FOR_FINGERPRINT: u64 = 21;
const MAX_PARTS: usize = 32;

/// `None` if it asks for nothing but our own grouping.
#[derive(Default)]
pub struct FingerprintParts(pub Option<Fingerprint>);

impl<'a> Tolerant<'a> for FingerprintParts {
    fn of_array<A: SeqAccess<'a>>(mut elements: A) -> Result<Self, A::Error> {
        let mut parts = Vec::new();
        while let Some(Part(part)) = json::element(&mut elements)? {
            parts.push(part);
            if parts.len() == MAX_PARTS {
                json::skip_rest(elements)?;
                break;
            }
        }
        // Our own grouping is at least as fine as any other variable, such as `{{ function }}`.
        let extends_default = parts.iter().flatten().any(|part| variable(part).is_some());
        let chosen = parts.iter().flatten().filter(|part| variable(part) != Some("default"));
        let chosen: Vec<_> = chosen.map(|part| part.as_bytes()).collect();
        let fingerprint = || Fingerprint { hash: Hex64(stable_hash(FOR_FINGERPRINT, &chosen)), extends_default };
        Ok(Self((!chosen.is_empty()).then(fingerprint)))
    }
}

fn variable(part: &str) -> Option<&str> {
    Some(part.strip_prefix("{{")?.strip_suffix("}}")?.trim())
}

#[derive(Default)]
struct Part<'a>(Option<Cow<'a, str>>);

impl<'a> Tolerant<'a> for Part<'a> {
    fn of_text(text: Cow<'a, str>) -> Self {
        Self(Some(text))
    }

    fn of_number(number: u64) -> Self {
        Self(Some(number.to_string().into()))
    }

    fn of_boolean(boolean: bool) -> Self {
        Self(Some(boolean.to_string().into()))
    }
}
