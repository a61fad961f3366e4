//! The names of projects.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

const MAX_LENGTH: usize = 40;

/// Whose records these are. Counts and clusters of two products never mix.
///
/// The name is held inline, padded with zeros, so that it can be copied into every key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(with = "String", inline, description = "A project's name."))]
pub struct Product([u8; MAX_LENGTH]);

impl Product {
    pub const FORGE: Self = Self::padded("forge");
    pub const VIBE_TOOLS: Self = Self::padded("vibe-tools");
    /// These work without an entry in `PROJECTS`.
    pub const BUILT_IN: [Self; 2] = [Self::FORGE, Self::VIBE_TOOLS];
    /// Completes "… must be".
    pub const GRAMMAR: &str = "1 to 40 characters of A-Z a-z 0-9 _ -";

    const fn padded(name: &str) -> Self {
        let mut bytes = [0; MAX_LENGTH];
        if let Some((start, _)) = bytes.split_at_mut_checked(name.len()) {
            start.copy_from_slice(name.as_bytes());
        }
        Self(bytes)
    }

    /// A name is part of URLs, object keys and metric labels, and needs escaping in none of them.
    pub fn parse(name: &str) -> Option<Self> {
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-'));
        (is_plain && (1..=MAX_LENGTH).contains(&name.len())).then(|| Self::padded(name))
    }

    pub fn name(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default().trim_end_matches('\0')
    }
}

impl fmt::Display for Product {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for Product {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.name().fmt(f)
    }
}

impl Serialize for Product {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Product {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(deserializer)?).ok_or_else(|| D::Error::custom("not a project's name"))
    }
}
