//! Finds the cluster of a crash's bug. Grouping gives it every cluster's keys, and a look-up only the public ones.

use crate::{
    cluster::{ClusterId, Posting, Postings},
    record::{Crash, CrashKeys, Label, Version},
};

/// Bounds the work for a stack that very many clusters share.
const MAX_CANDIDATES: usize = 64;

pub fn find_bug(crash: &Crash, version: &Version, postings: &Postings) -> Option<ClusterId> {
    let keys = CrashKeys::of(crash, version);
    let has = |key: &Option<Label>, id| postings.has(key.as_ref(), id);
    // A cluster is another bug's if it knows other source text for this place, or another line in this release.
    let fits = |&&Posting { id, .. }: &&Posting| {
        has(&keys.bug, id) || (!has(&keys.any_text, id) && (has(&keys.line, id) || !has(&keys.any_line, id)))
    };
    let fitting = |key: &Option<Label>| postings.of(key.as_ref()).iter().take(MAX_CANDIDATES).filter(fits);
    let oldest = |key: &Option<Label>| fitting(key).next();
    // A stack alone is weak evidence, which should not make a fixed bug regress while an open one fits.
    let oldest_open = |key: &Option<Label>| {
        fitting(key).filter(|it| !has(&keys.any_text_of_other_sort, it.id)).min_by_key(|it| it.is_fixed)
    };

    let found = oldest(&keys.format_2)
        .or_else(|| oldest(&keys.bug))
        .or_else(|| oldest(&keys.line))
        .or_else(|| oldest(&keys.line_number))
        .or_else(|| oldest_open(&keys.stack));
    found.map(|posting| posting.id)
}
