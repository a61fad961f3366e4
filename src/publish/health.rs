//! The service's health, by component.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    ledger::{Backlog, State},
    record::Timestamp,
};

/// Four crons missed.
const STALE_SECONDS: u64 = 20 * 60;
/// What twenty slices clear.
const BACKLOG_OBJECTS: u64 = 10_000;

/// From best to worst. `unknown` does not count against the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Condition {
    Unknown,
    Ok,
    Degraded,
    Fatal,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Component {
    pub status: Condition,
    pub detail: String,
}

impl Condition {
    pub fn because(self, detail: impl Into<String>) -> Component {
        Component { status: self, detail: detail.into() }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Health {
    /// That of the worst component.
    pub status: Condition,
    /// `settings`, `rate_limiter`, `ledger`, `storage`, `analysis`, `backlog` and `snapshot`.
    components: BTreeMap<String, Component>,
}

impl Health {
    pub fn with(mut self, name: &str, component: Component) -> Self {
        self.status = self.status.max(component.status);
        self.components.insert(name.to_owned(), component);
        self
    }

    fn of_ledger_alone(ledger: Component) -> Self {
        Self { status: Condition::Ok, components: BTreeMap::new() }.with("ledger", ledger)
    }

    pub fn without_ledger() -> Self {
        let health = Self::of_ledger_alone(Condition::Fatal.because("not answering; records are still accepted"));
        let hidden = ["storage", "analysis", "backlog", "snapshot"].into_iter();
        hidden.fold(health, |health, name| health.with(name, Condition::Unknown.because("needs the ledger")))
    }

    /// `backlog` is `None` when R2 could not be listed.
    pub fn of_ledger(state: &State, backlog: Option<&Backlog>, now: Timestamp) -> Self {
        use Condition::{Degraded, Fatal, Ok, Unknown};
        let is_stale = |since: Timestamp| now.seconds_since(since) > STALE_SECONDS;
        let storage = match backlog {
            None => Fatal.because("R2 is not answering"),
            Some(Backlog { set_aside: 0, .. }) => Ok.because("answering"),
            Some(it) => {
                Degraded.because(format!("unreadable raw objects set aside until they expire: {}", it.set_aside))
            }
        };
        let analysis = match (state.failing_since, state.last_analysis_at) {
            (Some(since), _) => Degraded.because(format!("failing since {since}")),
            (None, Some(at)) if is_stale(at) => Degraded.because(format!("has not run since {at}")),
            (None, Some(at)) => Ok.because(format!("last ran at {at}")),
            (None, None) => Unknown.because("has not run yet"),
        };
        let waiting = match backlog {
            None => Unknown.because("needs R2"),
            Some(it) if it.oldest.is_some_and(is_stale) => Degraded.because("a record has waited over 20 minutes"),
            Some(it) if it.objects > BACKLOG_OBJECTS => Degraded.because("over 10,000 raw objects are waiting"),
            Some(it) => Ok.because(format!("raw objects waiting: {}", it.objects)),
        };
        let snapshot = match state.snapshot_on {
            _ if state.snapshot_failing => Degraded.because("the last attempt failed"),
            Some(day) if now.day().days_since(day) > 1 => Degraded.because(format!("none since {day}")),
            Some(day) => Ok.because(format!("taken on {day}")),
            None => Unknown.because("none taken yet"),
        };
        Self::of_ledger_alone(Ok.because("answering"))
            .with("storage", storage)
            .with("analysis", analysis)
            .with("backlog", waiting)
            .with("snapshot", snapshot)
    }
}
