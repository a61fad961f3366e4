//! Client versions, in PEP 440 or SemVer.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Label, trim};

const MAX_CHARACTERS: usize = 128;
/// Longer numbers overflow the version parsers.
const MAX_DIGITS: usize = 18;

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
        let (tag, commits) = split_described(public);
        let name = match commits {
            None | Some("0") => tag.to_owned(),
            Some(commits) => format!("{tag}.post{commits}"),
        };
        let is_ordered = |name: &&str| !name.starts_with('v') && VersionOrder::of(name).is_some();
        // A tag that is a post-release itself can take no second one.
        [name.as_str(), tag].into_iter().find(is_ordered).and_then(Label::storable).map(Self)
    }

    /// The version in a release's name: `mycli@1.2.3`, `mycli-1.2.3`, `mycli/1.2.3`, `mycli 1.2.3` or `2026-12-01`.
    pub fn parse_release(text: &str) -> Option<Self> {
        // The last `@` divides, since a scoped package's name starts with one.
        let text = trim(text.rsplit('@').next()?.split('+').next()?);
        if text.len() > 2 * MAX_CHARACTERS {
            return None;
        }
        let parse = |text: &str| Self::parse(date_as_version(text).as_deref().unwrap_or(text));
        // After a name, a bare number is more often a build's or a branch's than a version.
        let starts_version = |rest: &&str| {
            let rest = rest.strip_prefix(['v', 'V']).unwrap_or(rest);
            let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
            (after.len() < rest.len() && after.starts_with('.')) || rest.get(..10).and_then(date_as_version).is_some()
        };
        let mut after_names = text.match_indices(['-', '/', ' ']).filter_map(|(at, _)| text.get(at + 1..));
        parse(text).or_else(|| parse(after_names.find(starts_version)?.split(' ').next()?))
    }

    pub fn order(&self) -> Option<VersionOrder> {
        VersionOrder::of(self.0.as_str())
    }

    pub fn label(&self) -> &Label {
        &self.0
    }
}

/// The tag, and the commits since. `git describe` adds those, a hash, and whether the tree had changes.
fn split_described(text: &str) -> (&str, Option<&str>) {
    let text = text.strip_suffix("-dirty").unwrap_or(text);
    let is_hash = |hash: &str| (4..=64).contains(&hash.len()) && hash.bytes().all(|byte| byte.is_ascii_hexdigit());
    let counted = text.rsplit_once("-g").filter(|(_, hash)| is_hash(hash)).and_then(|(rest, _)| rest.rsplit_once('-'));
    match counted {
        Some((tag, commits)) if !commits.is_empty() && commits.bytes().all(|it| it.is_ascii_digit()) => {
            (tag, Some(commits))
        }
        _ => (text, None),
    }
}

/// `2026.12.1` for `2026-12-01`.
fn date_as_version(text: &str) -> Option<String> {
    let mut parts = text.splitn(3, '-');
    let mut next = |digits: usize, last: u16| {
        let part = parts.next().filter(|part| part.len() == digits && is_number(part))?;
        part.parse().ok().filter(|number| (1..=last).contains(number))
    };
    let (year, month, day) = (next(4, 9999)?, next(2, 12)?, next(2, 31)?);
    Some(format!("{year}.{month}.{day}"))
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
        // PEP 440 reads six parts at most: `rc.1.post.2.dev.3`.
        let prefixes: Vec<_> =
            version.pre.match_indices('.').take(6).filter_map(|(dot, _)| version.pre.get(..dot)).collect();
        let nearest = prefixes
            .into_iter()
            .rev()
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
    fn a_release_is_a_version_after_any_name() {
        let parse = |text| Version::parse_release(text).map(|version| version.label().as_str().to_owned());
        for text in
            ["mycli-1.2.3", "mycli/1.2.3", "mycli 1.2.3 (9f2c1ab)", "mycli@v1.2.3", "@a/log4j-2-cli-v1.2.3+my-4.5"]
        {
            assert_eq!(parse(text).as_deref(), Some("1.2.3"), "{text}");
        }
        for text in ["2026-12-01", "mycli@2026-12-01", "my-cli-2026-12-01"] {
            assert_eq!(parse(text).as_deref(), Some("2026.12.1"), "{text}");
        }
        assert_eq!(parse("my-cli-1.2.3-rc.1").as_deref(), Some("1.2.3-rc.1"));
        for text in ["mycli", "build-123", "pull/45", "mycli-1234a56", "2026-13-01", "mycli-1.2.x", "-", "é-é"] {
            assert_eq!(parse(text), None, "{text}");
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
