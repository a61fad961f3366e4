//! A maintainer's verdict on a cluster, and whether a fix held.

use serde::{Deserialize, Serialize};

use super::{ClusterId, Spike};
use crate::{
    aggregate::{Policy, Sighted, Sources},
    record::{Day, Hex64, Label, Timestamp, Version, VersionOrder},
    runtime::Runtime,
};

const EVENT_CAPACITY: usize = 32;
const UNDO_DAYS: u32 = 1;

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
    /// One version for each release line.
    pub fixed_in: Option<Vec<Version>>,
    pub hidden: Option<bool>,
    pub note: Option<String>,
    pub issue_url: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum PatchError {
    #[error("fixed_in is required with the status fixed: it is the first version that holds the fix")]
    NeedsVersion,
    #[error("fixed_in applies only to the status fixed")]
    NotFixed,
    #[error("fixed_in must have one version for each release line, such as 1.9.5 and 2.1.0")]
    SameLine,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum EventKind {
    Fixed,
    Regressed,
    Spiking,
}

impl EventKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Fixed => "fixed",
            Self::Regressed => "regressed",
            Self::Spiking => "spiking",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    /// With `number` and `token`, this names the event for ever, even after its cluster is absorbed.
    pub origin: ClusterId,
    pub number: u32,
    /// Random, because a restore can bring a number round again. Format 1 has none.
    #[serde(default)]
    pub token: Option<Hex64>,
    pub kind: EventKind,
    pub at: Timestamp,
    /// As in [`Triage`], at the time.
    pub fixed_in: Vec<Version>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spike: Option<Spike>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Triage {
    pub status: Status,
    /// Lowest first.
    pub fixed_in: Vec<Version>,
    /// When the verdict `fixed` was given, in milliseconds since 1970.
    fixed_at_ms: u64,
    /// Who has reported the failure since then, from a version that should have the fix.
    sources_since_fix: Sources,
    pub is_hidden: bool,
    pub note: Option<String>,
    pub issue_url: Option<String>,
    pub events: Vec<Event>,
    /// Counts a maintainer's changes, so that one who missed the last can be told.
    #[serde(default)]
    pub revision: u32,
    /// Whether it regressed while it was hidden, and nobody has been told.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub owes_alert: bool,
    /// What it was before the latest change, if that was made in bulk.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    before: Option<Box<Before>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Before {
    change: Hex64,
    on: Day,
    triage: Triage,
}

impl Triage {
    /// Whether a maintainer has said anything about the cluster.
    pub fn is_touched(&self) -> bool {
        let had_verdict = self.events.iter().any(|event| event.kind != EventKind::Spiking);
        self.status != Status::Open || self.is_hidden || self.note.is_some() || self.issue_url.is_some() || had_verdict
    }

    /// Whether nobody would look at a new bug that landed here.
    pub fn is_closed(&self) -> bool {
        self.is_hidden || matches!(self.status, Status::Fixed | Status::Muted)
    }

    /// With a `change`, [`Triage::undo`] can take it back.
    pub fn apply(
        &mut self,
        id: ClusterId,
        patch: Patch,
        change: Option<Hex64>,
        runtime: &dyn Runtime,
    ) -> Result<(), PatchError> {
        let before = Self { before: None, ..self.clone() };
        self.set(id, patch, runtime)?;
        let said = |it: &Self| (it.status, it.fixed_in.clone(), it.is_hidden, it.note.clone(), it.issue_url.clone());
        if said(self) != said(&before) {
            self.revision = self.revision.saturating_add(1);
            self.before = change.map(|change| Box::new(Before { change, on: runtime.now().day(), triage: before }));
        }
        Ok(())
    }

    /// Returns whether `change` was still the latest.
    pub fn undo(&mut self, change: Hex64) -> bool {
        let Some(before) = self.before.take_if(|before| before.change == change) else { return false };
        *self = Self { revision: self.revision.saturating_add(1), ..before.triage };
        true
    }

    /// Forgets withdrawn versions. With none left, nobody can tell whether a report has the fix, so it opens again.
    pub(super) fn tidy(&mut self, policy: &Policy) {
        self.before.take_if(|before| policy.today.days_since(before.on) > UNDO_DAYS);
        if let Some(before) = &mut self.before {
            before.triage.tidy(policy);
        }
        for versions in self.events.iter_mut().map(|event| &mut event.fixed_in).chain([&mut self.fixed_in]) {
            versions.retain(|version| !policy.withdraws(version));
        }
        self.events.retain(|event| event.kind == EventKind::Spiking || !event.fixed_in.is_empty());
        if self.fixed_in.is_empty() && matches!(self.status, Status::Fixed | Status::Regressed) {
            self.status = Status::Open;
        }
    }

    fn set(&mut self, id: ClusterId, patch: Patch, runtime: &dyn Runtime) -> Result<(), PatchError> {
        let moves_the_fix = patch.verdict.is_none() && patch.fixed_in.is_some() && !self.fixed_in.is_empty();
        match if moves_the_fix { Some(Verdict::Fixed) } else { patch.verdict } {
            Some(Verdict::Fixed) => {
                let fixed_in = one_for_each_line(patch.fixed_in.unwrap_or_else(|| self.fixed_in.clone()))?;
                if self.status != Status::Fixed || self.fixed_in != fixed_in {
                    (self.status, self.fixed_in) = (Status::Fixed, fixed_in);
                    (self.fixed_at_ms, self.sources_since_fix) = (runtime.now_ms(), Sources::default());
                    self.add_event(id, EventKind::Fixed, None, runtime);
                }
            }
            _ if patch.fixed_in.is_some() => return Err(PatchError::NotFixed),
            Some(Verdict::Open) => (self.status, self.fixed_in) = (Status::Open, Vec::new()),
            Some(Verdict::Muted) => (self.status, self.fixed_in) = (Status::Muted, Vec::new()),
            None => {}
        }
        self.is_hidden = patch.hidden.unwrap_or(self.is_hidden);
        for (field, change) in [(&mut self.note, patch.note), (&mut self.issue_url, patch.issue_url)] {
            if let Some(text) = change {
                *field = (!text.is_empty()).then_some(text);
            }
        }
        Ok(())
    }

    /// A fixed cluster regresses once enough sources have reported it, after the verdict, from a version with the fix.
    ///
    /// Returns whether it just has.
    pub fn observe(&mut self, id: ClusterId, reports: &[Sighted], min_sources: u32, runtime: &dyn Runtime) -> bool {
        if self.status != Status::Fixed {
            return false;
        }
        for (record, sighting) in reports {
            let sources = self.sources_since_fix.union(sighting.sources);
            let is_news = sources != self.sources_since_fix && sighting.received_ms >= self.fixed_at_ms;
            if is_news && self.should_be_fixed_in(record.version.label()) {
                self.sources_since_fix = sources;
            }
        }
        let has_regressed = self.sources_since_fix.count() >= min_sources;
        if has_regressed {
            (self.status, self.owes_alert) = (Status::Regressed, self.is_hidden);
            self.add_event(id, EventKind::Regressed, None, runtime);
        }
        has_regressed
    }

    /// For a fold. Its own verdict stands if it has one. What was hidden stays hidden, and both histories are kept.
    pub(super) fn absorb(&mut self, mut other: Self) {
        if !self.is_touched() {
            std::mem::swap(self, &mut other);
        }
        self.is_hidden |= other.is_hidden;
        self.note = self.note.take().or(other.note);
        self.issue_url = self.issue_url.take().or(other.issue_url);
        self.events.extend(other.events);
        self.events.sort_by_key(|event| event.at);
        self.trim_events();
    }

    pub fn should_be_fixed_in(&self, version: &Label) -> bool {
        has_fix(&self.fixed_in, version)
    }

    pub fn add_event(&mut self, origin: ClusterId, kind: EventKind, spike: Option<Spike>, runtime: &dyn Runtime) {
        self.events.push(Event {
            origin,
            number: self.events.iter().map(|event| event.number).max().unwrap_or(0).saturating_add(1),
            token: Some(Hex64(runtime.random() as u64)),
            kind,
            at: runtime.now(),
            fixed_in: if kind == EventKind::Spiking { Vec::new() } else { self.fixed_in.clone() },
            spike,
        });
        self.trim_events();
    }

    /// Old spikes go before old verdicts.
    fn trim_events(&mut self) {
        while self.events.len() > EVENT_CAPACITY {
            let older = self.events.iter().take(EVENT_CAPACITY / 2).position(|event| event.kind == EventKind::Spiking);
            self.events.remove(older.unwrap_or(0));
        }
    }
}

/// A backport covers the rest of its own release line, and the highest version everything after it.
pub fn has_fix(fixed_in: &[Version], version: &Label) -> bool {
    let Some(version) = (!fixed_in.is_empty()).then(|| VersionOrder::of(version.as_str())).flatten() else {
        return false;
    };
    let mut fixes = fixed_in.iter().rev().filter_map(Version::order).enumerate();
    fixes.any(|(rank, fix)| version >= fix && (rank == 0 || version.shares_line_with(&fix)))
}

fn one_for_each_line(mut versions: Vec<Version>) -> Result<Vec<Version>, PatchError> {
    versions.sort_by_cached_key(Version::order);
    versions.dedup_by_key(|version| version.order());
    let orders: Vec<_> = versions.iter().filter_map(Version::order).collect();
    match orders.iter().zip(orders.iter().skip(1)).any(|(low, high)| low.shares_line_with(high)) {
        _ if versions.is_empty() => Err(PatchError::NeedsVersion),
        true => Err(PatchError::SameLine),
        false => Ok(versions),
    }
}
