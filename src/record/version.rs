//! Client versions, in PEP 440 or SemVer.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Label, trim};

const MAX_CHARACTERS: usize = 128;
/// Longer numbers overflow the version parsers.
const MAX_DIGITS: usize = 18;

/// A version as the client spelled it, without its `+local` part, which often names a machine or a commit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Version(Label);

/// Compares as PEP 440 does. SemVer pre-releases that PEP 440 cannot read fall back on SemVer's order.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct VersionOrder(pep440_rs::Version, Option<semver::Prerelease>);

impl Version {
    /// Stands for a version that cannot be ordered.
    pub const UNKNOWN: Self = Self(Label::fixed("unknown"));
    /// Stands for a version that was withdrawn.
    pub const OTHER: Self = Self(Label::OTHER);

    pub fn parse(text: &str) -> Option<Self> {
        let public = trim(text.get(..text.bytes().position(|byte| byte == b'+').unwrap_or(text.len()))?);
        let is_number = |part: &[u8]| (1..=MAX_DIGITS).contains(&part.len()) && part.iter().all(u8::is_ascii_digit);
        let is_release = public.as_bytes().split(|&byte| byte == b'.').all(is_number);
        let is_short = text.len() <= MAX_CHARACTERS || text.chars().count() <= MAX_CHARACTERS;
        let valid = is_short && (is_release || VersionOrder::of(public).is_some());
        valid.then(|| Self(Label::checked_elsewhere(public)))
    }

    pub fn label(&self) -> &Label {
        &self.0
    }
}

impl VersionOrder {
    pub fn of(text: &str) -> Option<Self> {
        let plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-!".contains(&byte));
        if !plain || text.split(|c: char| !c.is_ascii_digit()).any(|digits| digits.len() > MAX_DIGITS) {
            return None;
        }
        if let Ok(version) = pep440_rs::Version::from_str(text) {
            return Some(Self(version, None));
        }
        let version = semver::Version::parse(text.strip_prefix(['v', 'V']).unwrap_or(text)).ok()?;
        let release = format!("{}.{}.{}", version.major, version.minor, version.patch);
        // `1.0.0-rc.1.fix` sorts beside `1.0.0rc1`; `1.0.0-nightly` before every PEP 440 pre-release.
        let mut prefixes = version.pre.rmatch_indices('.').filter_map(|(dot, _)| version.pre.get(..dot));
        let nearest = prefixes
            .find_map(|pre| pep440_rs::Version::from_str(&format!("{release}-{pre}")).ok().filter(|v| v.is_pre()))
            .or_else(|| pep440_rs::Version::from_str(&format!("{release}.dev0")).ok())?;
        Some(Self(nearest, Some(version.pre)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_sort_as_pep_440_and_semver_say() {
        let ascending = [
            "0.9.0",
            "0.10.0.dev0",
            "0.10.0-canary.2",
            "0.10.0-canary.10",
            "0.10.0a1",
            "0.10.0-beta.2",
            "0.10.0rc1",
            "0.10.0-rc.1.hotfix",
            "0.10.0-rc.2",
            "0.10",
            "0.10.0.post1",
            "v0.10.1",
            "1!0.1",
        ];
        for pair in ascending.windows(2) {
            assert!(VersionOrder::of(pair[0]).unwrap() < VersionOrder::of(pair[1]).unwrap(), "{pair:?}");
        }
        assert_eq!(VersionOrder::of("1.2"), VersionOrder::of("1.2.0"));
    }

    #[test]
    fn the_local_part_is_cut() {
        assert_eq!(Version::parse("1.2.3+my.laptop").unwrap().label().as_str(), "1.2.3");
    }

    #[test]
    fn length_is_counted_in_characters_as_the_schema_counts_it() {
        let with_local = |length| Version::parse(&format!("1.0+{}", "é".repeat(length)));
        assert!(with_local(124).is_some() && with_local(125).is_none());
    }

    #[test]
    fn other_text_is_not_a_version() {
        for text in ["", "latest", "1..2", "1.2.", "1.2 3", "+1", "1.*", "99999999999999999999.1", "1.0é"] {
            assert_eq!(Version::parse(text), None, "{text}");
        }
    }
}
