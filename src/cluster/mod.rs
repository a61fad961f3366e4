//! Groups failures by root cause, and tracks what maintainers do about each group.

mod evidence;
mod fingerprint;
mod profile;
mod regroup;
mod triage;

pub use fingerprint::fingerprint;
pub use profile::Profile;
pub use regroup::{Group, Known, regroup};
pub use triage::{Event, EventKind, Patch, PatchError, Status, Triage, Verdict};

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{
    aggregate::{Daily, Expire, Expiry, Merge, Sighting, Summary, Tally},
    record::{Day, Hex64, Quarter, Record, Timestamp},
};

/// Each version of the algorithm with what it does, oldest first. Add one whenever a record could be grouped otherwise.
pub const ALGORITHM_VERSIONS: [(&str, &str); 1] = [(
    "1.0.0",
    "A weighted SimHash picks candidate clusters within CLUSTER_DISTANCE, a Bayes factor on each candidate's own value \
     frequencies decides, and clusters that converge are folded together.",
)];

/// Ids of absorbed clusters that still redirect. Published ones always do; of the rest, this many.
const UNPUBLISHED_ALIAS_ROOM: usize = 64;

/// 12 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ClusterId(Hex64);

impl ClusterId {
    pub fn of_hash(hash: u64) -> Self {
        Self(Hex64(hash >> 16))
    }

    pub fn parse(text: &str) -> Option<Self> {
        let well_formed = text.len() == 12 && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        u64::from_str_radix(text, 16).ok().filter(|_| well_formed).map(|number| Self(Hex64(number)))
    }
}

impl fmt::Display for ClusterId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:012x}", self.0.0)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cluster {
    pub id: ClusterId,
    /// Its place in the order of creation.
    pub serial: u64,
    pub summary: Summary,
    pub first_seen: Day,
    pub last_seen: Day,
    pub daily: Daily,
    pub versions: Tally<64, Daily>,
    pub models: Tally<32>,
    pub lanes_executed: Tally<32>,
    pub transitions: Tally<32>,
    pub issues: Tally<32>,
    pub pythons: Tally<32>,
    pub systems: Tally<32>,
    pub triage: Triage,
    pub published_at: Option<Timestamp>,
    pub aliases: Vec<ClusterId>,
    /// The quarters that hold a summary of it.
    pub quarters: Vec<Quarter>,
}

impl Cluster {
    pub fn new(id: ClusterId, serial: u64, day: Day) -> Self {
        Self {
            id,
            serial,
            summary: Summary::default(),
            first_seen: day,
            last_seen: day,
            daily: Daily::default(),
            versions: Tally::default(),
            models: Tally::default(),
            lanes_executed: Tally::default(),
            transitions: Tally::default(),
            issues: Tally::default(),
            pythons: Tally::default(),
            systems: Tally::default(),
            triage: Triage::default(),
            published_at: None,
            aliases: Vec::new(),
            quarters: Vec::new(),
        }
    }

    pub fn add(&mut self, record: &Record, sighting: Sighting, min_sources: u32, now: Timestamp) {
        let day = record.hour.day();
        self.summary.add(record, sighting);
        (self.first_seen, self.last_seen) = (self.first_seen.min(day), self.last_seen.max(day));
        self.daily.add(day, 1);
        self.versions.add_with(record.version.label(), sighting, |daily| daily.add(day, 1));
        self.models.add(&record.model, sighting);
        self.lanes_executed.add(&record.lanes_executed, sighting);
        self.transitions.add(&record.transitions, sighting);
        self.issues.add(&record.issues, sighting);
        self.pythons.add(&record.python, sighting);
        self.systems.add(&record.os, sighting);
        self.triage.observe(self.id, record, min_sources, now);
    }

    pub fn publish_if_due(&mut self, min_sources: u32, now: Timestamp) {
        if self.summary.sources.count() >= min_sources {
            self.published_at.get_or_insert(now);
        }
    }

    /// Of two clusters that fold, the greater keeps its id: published first, then triaged, then older.
    pub fn seniority(&self) -> impl Ord + use<> {
        (self.published_at.is_some(), self.triage.is_touched(), std::cmp::Reverse(self.serial))
    }

    pub fn absorb(&mut self, other: Self) {
        self.summary.merge(other.summary);
        self.first_seen = self.first_seen.min(other.first_seen);
        self.last_seen = self.last_seen.max(other.last_seen);
        self.daily.merge(other.daily);
        self.versions.merge(other.versions);
        self.models.merge(other.models);
        self.lanes_executed.merge(other.lanes_executed);
        self.transitions.merge(other.transitions);
        self.issues.merge(other.issues);
        self.pythons.merge(other.pythons);
        self.systems.merge(other.systems);
        self.triage.absorb(other.triage, &self.versions);
        self.aliases.extend(other.aliases);
        if other.published_at.is_some() || self.aliases.len() < UNPUBLISHED_ALIAS_ROOM {
            self.aliases.push(other.id);
        }
        for quarter in other.quarters {
            self.note_quarter(quarter);
        }
    }

    pub fn note_quarter(&mut self, quarter: Quarter) {
        if !self.quarters.contains(&quarter) {
            self.quarters.push(quarter);
        }
    }

    /// A cluster that was never public is a few senders' records in all but name, and goes when they would.
    pub fn has_expired(&self, expiry: Expiry) -> bool {
        self.published_at.is_none() && expiry.applies(self.summary.sources, self.summary.last_received)
    }
}

impl Expire for Cluster {
    fn expire(&mut self, expiry: Expiry) {
        self.summary.expire(expiry);
        self.versions.expire(expiry);
        let Self { models, lanes_executed, transitions, issues, pythons, systems, .. } = self;
        for tally in [models, lanes_executed, transitions, issues, pythons, systems] {
            tally.expire(expiry);
        }
    }
}
