//! Which versions are named and kept when there are too many.

use std::{cmp::Reverse, collections::BTreeMap};

use super::{Aggregate, Entry};
use crate::record::{Label, VersionOrder};

const IN_USE_DAYS: u32 = 7;
/// So many of the highest versions of each major version go first, however few records they have.
const NEWEST: usize = 8;

/// Whether a version is no pre-release, nightly or development build.
pub fn is_stable(version: &Label) -> bool {
    let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    version.as_str().split(['.', '!']).all(|part| is_number(part.strip_prefix("post").unwrap_or(part)))
}

fn major(version: &Label) -> &str {
    version.as_str().split(['.', '-']).next().unwrap_or_default()
}

/// Stable, and with a major version that is small or starts with a year. Where all are larger, all rank alike.
fn looks_real(version: &Label) -> bool {
    let major = major(version);
    is_stable(version) && (major.len() <= 2 || (major.len() >= 4 && major.starts_with("20")))
}

/// The places of `entries`, most deserving first: real releases in use, others in use, real releases out of use, and
/// the rest. Within each, major versions take turns, so that a flood of versions crowds out only its own.
pub fn by_priority<D: Aggregate>(entries: &[&Entry<D>]) -> Vec<usize> {
    let last_ran = |entry: &Entry<D>| entry.detail.last_dated().unwrap_or(entry.last_received);
    let latest = entries.iter().map(|entry| last_ran(entry)).max().unwrap_or_default();
    let is_recent = |day| latest.days_since(day) < IN_USE_DAYS;
    let mut families = BTreeMap::<_, Vec<_>>::new();
    for (index, &entry) in entries.iter().enumerate() {
        let standing = Reverse((is_recent(last_ran(entry)), looks_real(&entry.value)));
        families.entry((standing, major(&entry.value))).or_default().push((index, entry));
    }
    let mut ranked = Vec::new();
    for ((standing, _), mut family) in families {
        family.sort_by_cached_key(|(_, entry)| Reverse(VersionOrder::of(entry.value.as_str())));
        if let Some(older) = family.get_mut(NEWEST..) {
            older.sort_by_key(|(_, entry)| Reverse((entry.sources.count(), entry.count)));
        }
        let turns = family.into_iter().enumerate();
        ranked
            .extend(turns.map(|(turn, (index, it))| (standing, turn, Reverse((it.sources.count(), it.count)), index)));
    }
    ranked.sort();
    ranked.into_iter().map(|(.., index)| index).collect()
}
