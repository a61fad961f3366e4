//! What is indexed of a cluster, so that ranking, counting and searching need not read it.

use std::collections::BTreeMap;

use crate::{
    aggregate::{Facts, Policy, Sources},
    cluster::{Cluster, ClusterId, EventKind, Listing, Profile, Status, fingerprint, score},
    record::{Hex64, Label, Timestamp, VersionOrder},
};

pub struct IndexEntry {
    pub id: ClusterId,
    pub serial: u64,
    pub score: f64,
    pub records: u64,
    pub sources: Sources,
    pub status: Status,
    pub is_hidden: bool,
    /// Published or triaged, so never deleted to make room.
    pub is_kept: bool,
    pub is_familiar: bool,
    pub last_event_at: Option<Timestamp>,
    pub last_fixed_at: Option<Timestamp>,
    /// The lowest version that may be named.
    pub first_version: Option<Label>,
    /// The sources of each content type.
    pub content_types: BTreeMap<Label, u32>,
    /// Of the values that may be named. A hash of a withheld one could be matched against guesses.
    pub public_fingerprint: u64,
    pub fingerprint: u64,
    /// `None` without failing lanes.
    pub listing: Option<Listing>,
    pub profile: Profile,
}

impl IndexEntry {
    pub fn of(cluster: &Cluster, facts: &Facts, policy: &Policy) -> Self {
        let (summary, triage) = (&facts.summary, &cluster.triage);
        let is_public = policy.admits(summary.sources);
        let profile = Profile::of_cluster(cluster, facts);
        let whole = fingerprint(&profile);
        let lanes: Vec<_> = profile.core_lanes().collect();
        let listing =
            (!lanes.is_empty()).then(|| Listing { lanes, fingerprint: Hex64(whole), is_closed: triage.is_closed() });
        let releases = facts.versions.by_release();
        let versions = releases.entries().iter().filter(|entry| policy.admits(entry.sources));
        let ordered = versions.filter_map(|entry| Some((VersionOrder::of(entry.value.as_str())?, &entry.value)));
        let fixes = triage.events.iter().filter(|event| event.kind == EventKind::Fixed);
        let types = summary.content_types();
        let types = types.leading(1).into_iter();
        Self {
            id: cluster.id,
            serial: cluster.serial,
            score: score(facts, triage.status, policy.min_sources, policy.today),
            records: summary.records,
            sources: summary.sources,
            status: triage.status,
            is_hidden: triage.is_hidden,
            is_kept: cluster.published_at.is_some() || triage.is_touched() || !cluster.pinned.is_empty(),
            is_familiar: cluster.is_familiar,
            last_event_at: triage.events.iter().map(|event| event.at).chain(cluster.published_at).max(),
            last_fixed_at: fixes.map(|event| event.at).max(),
            first_version: ordered.min().map(|(_, version)| version.clone()),
            content_types: types.map(|entry| (entry.value.clone(), entry.sources.count())).collect(),
            public_fingerprint: match policy.min_sources {
                1 => whole,
                min_sources if is_public => fingerprint(&Profile::of_facts(facts, min_sources)),
                _ => 0,
            },
            fingerprint: whole,
            listing,
            profile,
        }
    }
}
