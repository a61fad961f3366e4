//! A maintainer's verdict on a cluster, and whether a fix held.

use serde::{Deserialize, Serialize};

use super::ClusterId;
use crate::{
    aggregate::{Daily, Sources, Tally},
    record::{Label, Record, Timestamp, Version, VersionOrder},
};

const EVENT_ROOM: usize = 32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Open,
    Fixed,
    Regressed,
    Muted,
}

impl Status {
    pub const ALL: [Self; 4] = [Self::Open, Self::Fixed, Self::Regressed, Self::Muted];

    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Fixed => "fixed",
            Self::Regressed => "regressed",
            Self::Muted => "muted",
        }
    }
}

/// The statuses a maintainer may set. Only reports can make a cluster regress.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Verdict {
    Open,
    Fixed,
    Muted,
}

/// A change of triage. `None` leaves a field alone; empty text clears it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Patch {
    pub verdict: Option<Verdict>,
    pub fixed_in: Option<Version>,
    pub note: Option<String>,
    pub issue_url: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum PatchError {
    #[error("fixed_in is required with the status fixed: it is the first version that holds the fix")]
    NeedsVersion,
    #[error("fixed_in applies only to the status fixed")]
    NotFixed,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum EventKind {
    Fixed,
    Regressed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    /// With `number`, this names the event for ever, even after its cluster is absorbed.
    pub origin: ClusterId,
    pub number: u32,
    pub kind: EventKind,
    pub at: Timestamp,
    pub fixed_in: Version,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Triage {
    pub status: Status,
    pub fixed_in: Option<Version>,
    pub note: Option<String>,
    pub issue_url: Option<String>,
    pub events: Vec<Event>,
    /// Who has reported the failure from `fixed_in` or later.
    sources_since_fix: Sources,
}

impl Triage {
    /// Whether a maintainer has said anything about the cluster.
    pub fn is_touched(&self) -> bool {
        self.status != Status::Open || self.note.is_some() || self.issue_url.is_some() || !self.events.is_empty()
    }

    pub fn apply(
        &mut self,
        id: ClusterId,
        patch: Patch,
        versions: &Tally<64, Daily>,
        now: Timestamp,
    ) -> Result<(), PatchError> {
        let moves_the_fix = patch.verdict.is_none() && patch.fixed_in.is_some() && self.fixed_in.is_some();
        match if moves_the_fix { Some(Verdict::Fixed) } else { patch.verdict } {
            Some(Verdict::Fixed) => {
                let fixed_in = patch.fixed_in.or_else(|| self.fixed_in.clone()).ok_or(PatchError::NeedsVersion)?;
                if self.status != Status::Fixed || self.fixed_in.as_ref() != Some(&fixed_in) {
                    (self.status, self.fixed_in) = (Status::Fixed, Some(fixed_in));
                    self.sources_since_fix = self.sources_at_or_after_fix(versions);
                    self.announce(id, EventKind::Fixed, now);
                }
            }
            _ if patch.fixed_in.is_some() => return Err(PatchError::NotFixed),
            Some(Verdict::Open) => (self.status, self.fixed_in) = (Status::Open, None),
            Some(Verdict::Muted) => (self.status, self.fixed_in) = (Status::Muted, None),
            None => {}
        }
        for (field, change) in [(&mut self.note, patch.note), (&mut self.issue_url, patch.issue_url)] {
            if let Some(text) = change {
                *field = (!text.is_empty()).then_some(text);
            }
        }
        Ok(())
    }

    /// A fixed cluster regresses once enough sources have reported it from the fixed version or later.
    pub(super) fn observe(&mut self, id: ClusterId, record: &Record, min_sources: u32, now: Timestamp) {
        if self.status == Status::Fixed && self.should_be_fixed_in(record.version.label()) {
            self.sources_since_fix.add(record.source);
            if self.sources_since_fix.count() >= min_sources {
                self.status = Status::Regressed;
                self.announce(id, EventKind::Regressed, now);
            }
        }
    }

    /// At most one of the two is touched: clusters that a maintainer has told apart are never folded.
    pub(super) fn absorb(&mut self, other: Self, versions: &Tally<64, Daily>) {
        if other.is_touched() {
            *self = other;
        }
        self.sources_since_fix = self.sources_since_fix.union(self.sources_at_or_after_fix(versions));
    }

    pub fn should_be_fixed_in(&self, version: &Label) -> bool {
        let fix = self.fixed_in.as_ref().and_then(|fix| VersionOrder::of(fix.label().as_str()));
        fix.is_some_and(|fix| VersionOrder::of(version.as_str()).is_some_and(|version| version >= fix))
    }

    fn sources_at_or_after_fix(&self, versions: &Tally<64, Daily>) -> Sources {
        let later = versions.entries().iter().filter(|entry| self.should_be_fixed_in(&entry.value));
        later.fold(Sources::default(), |all, entry| all.union(entry.sources))
    }

    fn announce(&mut self, origin: ClusterId, kind: EventKind, at: Timestamp) {
        let number = self.events.last().map_or(1, |event| event.number + 1);
        self.events.extend(self.fixed_in.clone().map(|fixed_in| Event { origin, number, kind, at, fixed_in }));
        if self.events.len() > EVENT_ROOM {
            self.events.remove(0);
        }
    }
}
