//! Client versions, in PEP 440 or SemVer.

use std::{str::FromStr, sync::LazyLock};

use regex_lite::Regex;
use serde::{Deserialize, Serialize};

use super::{Label, trim};

const MAX_CHARACTERS: usize = 128;
/// Longer numbers overflow the version parsers.
const MAX_DIGITS: usize = 18;

/// What `git describe` adds to a tag: the commits since, a hash, and whether the tree had changes.
static DESCRIBED: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new("^(.+?)(?:-([0-9]+)-g[0-9a-f]{4,64})?(?:-dirty)?$").ok());

/// A version in lower case, without a leading `v` or anything that names a machine or a commit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Version(Label);

/// Compares as PEP 440 does. SemVer pre-releases that PEP 440 cannot read fall back on SemVer's order.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct VersionOrder(pep440_rs::Version, Option<semver::Prerelease>);

impl Version {
    /// Stands for a version that cannot be ordered.
    pub const UNKNOWN: Self = Self(Label::fixed("unknown"));

    /// `None` for text that cannot be ordered.
    pub fn parse(text: &str) -> Option<Self> {
        let public = trim(text.split('+').next()?).to_ascii_lowercase();
        let public = public.strip_prefix('v').unwrap_or(&public);
        if public.len() > MAX_CHARACTERS || is_commit_hash(public) {
            return None;
        }
        if public.split('.').all(is_number) {
            return Label::storable(public).map(Self);
        }
        let parts = DESCRIBED.as_ref()?.captures(public)?;
        let tag = parts.get(1)?.as_str();
        let name = match parts.get(2).map(|commits| commits.as_str()) {
            None | Some("0") => tag.to_owned(),
            Some(commits) => format!("{tag}.post{commits}"),
        };
        let is_ordered = |name: &&str| !name.starts_with('v') && VersionOrder::of(name).is_some();
        // A tag that is a post-release itself can take no second one.
        [name.as_str(), tag].into_iter().find(is_ordered).and_then(Label::storable).map(Self)
    }

    /// The version in a release's name. The last `@` divides, since a scoped package's name starts with one.
    pub fn parse_release(text: &str) -> Option<Self> {
        Self::parse(text.rsplit('@').next()?)
    }

    pub fn order(&self) -> Option<VersionOrder> {
        VersionOrder::of(self.0.as_str())
    }

    pub fn label(&self) -> &Label {
        &self.0
    }
}

fn is_number(text: &str) -> bool {
    (1..=MAX_DIGITS).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Sentry's SDKs fall back on a commit, and a short one such as `1234a56` would pass as PEP 440. A date is none.
fn is_commit_hash(text: &str) -> bool {
    let is_date = text.starts_with("20") && is_number(text);
    text.len() >= 7 && text.bytes().all(|byte| byte.is_ascii_hexdigit()) && !is_date
}

impl VersionOrder {
    /// Whether both have one major and minor version, as a release and its backports do.
    pub fn shares_line_with(&self, other: &Self) -> bool {
        let line = |version: &pep440_rs::Version| {
            let part = |place: usize| version.release().get(place).copied().unwrap_or(0);
            (version.epoch(), part(0), part(1))
        };
        line(&self.0) == line(&other.0)
    }

    /// The same text for every spelling of one version.
    pub fn canonical(&self) -> String {
        let mut release = self.0.release().to_vec();
        while release.len() > 1 && release.last() == Some(&0) {
            release.pop();
        }
        format!("{}~{}", self.0.clone().with_release(release), self.1.as_deref().unwrap_or_default())
    }

    pub fn of(text: &str) -> Option<Self> {
        let plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-!".contains(&byte));
        if !plain || text.split(|c: char| !c.is_ascii_digit()).any(|digits| digits.len() > MAX_DIGITS) {
            return None;
        }
        // PEP 440 reads npm's pre-release `0.64.0-0` as a post-release, but Python's tools write those as `.post0`.
        let is_npm_prerelease = text
            .split_once('-')
            .is_some_and(|(release, rest)| release.split('.').count() == 3 && rest.split('.').all(is_number));
        if let Some(version) = pep440_rs::Version::from_str(text).ok().filter(|_| !is_npm_prerelease) {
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
            "0.10.0-0",
            "0.10.0-0.post3",
            "0.10.0-1",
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
    fn prefixes_machines_and_commits_are_cut() {
        let cases = [
            ("1.2.3+my.laptop", "1.2.3"),
            (" V3.1.0 ", "3.1.0"),
            ("3.1.0-3-g9f2c1ab", "3.1.0.post3"),
            ("v3.1.0-0-g9f2c1ab-dirty", "3.1.0"),
            ("3.1.0-RC.1-12-g9f2c1ab", "3.1.0-rc.1.post12"),
            ("3.1.post1-2-g9f2c1ab", "3.1.post1"),
            ("20261221", "20261221"),
        ];
        for (text, expected) in cases {
            assert_eq!(Version::parse(text).unwrap().label().as_str(), expected);
        }
    }

    #[test]
    fn other_text_is_not_a_version() {
        for text in
            ["", "latest", "1..2", "1.2.", "1.2 3", "+1", "1.*", "99999999999999999999.1", "1.0é", "1234a56", "vv1.0a1"]
        {
            assert_eq!(Version::parse(text), None, "{text}");
        }
    }
}
