//! The service's health, by component.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    alerts::Outbox,
    ledger::{Backlog, State},
    record::{Product, Timestamp},
};

/// Four crons missed.
const STALE_SECONDS: u64 = 20 * 60;
/// What twenty slices clear.
const BACKLOG_OBJECTS: u64 = 10_000;

/// What the Ledger knows of itself.
pub struct LedgerStatus {
    pub state: State,
    pub damaged_rows: u64,
    pub outbox: Outbox,
    pub is_taking_snapshot: bool,
    pub has_webhook: bool,
    pub without_address_at: Option<Timestamp>,
}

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
    /// `settings`, `admin`, `sources`, `rate_limiter`, `ledger`, `storage`, `analysis`, `backlog`, `snapshot`, `webhook`
    /// and `projects`.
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

    pub fn without_address() -> Component {
        Condition::Degraded.because("requests come without CF-Connecting-IP, so deployment ids alone count as sources")
    }

    pub fn without_ledger() -> Self {
        Self::of_paused_ledger(
            Condition::Fatal.because("not answering, or cannot render its documents; records are still accepted"),
        )
    }

    /// While the ledger answers no reads.
    pub fn of_paused_ledger(ledger: Component) -> Self {
        let mut health = Self::of_ledger_alone(ledger);
        for name in ["storage", "analysis", "backlog", "snapshot", "sources", "webhook", "projects"] {
            health = health.with(name, Condition::Unknown.because("needs the ledger"));
        }
        health
    }

    /// Takes each project's name, whether its `modules` match nothing, and whether it is full.
    pub fn with_projects(self, projects: &[(Product, bool, bool)]) -> Self {
        let mut troubles = Vec::new();
        for &(name, matches_nothing, is_full) in projects {
            if matches_nothing {
                troubles
                    .push(format!("{name}: most recent crashes have no frame in its modules; check them in PROJECTS"));
            }
            if is_full {
                troubles.push(format!("{name}: full of clusters; POST /v1/admin/delete frees room for new ones"));
            }
        }
        let component = match troubles.is_empty() {
            true => Condition::Ok.because("none is full, or has crashes that match none of its modules"),
            false => Condition::Degraded.because(troubles.join(". ")),
        };
        self.with("projects", component)
    }

    /// `backlog` is `None` when R2 could not be listed.
    pub fn of_ledger(status: &LedgerStatus, backlog: Option<&Backlog>, now: Timestamp) -> Self {
        let LedgerStatus { state, outbox, .. } = status;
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
            (Some(since), _) => Fatal.because(format!("failing since {since}")),
            _ if state.is_crashing() => Fatal.because("stops before it finishes; the object at fault is being sought"),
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
            _ if state.snapshot_tried_at.is_some() && !status.is_taking_snapshot => {
                Degraded.because("the last attempt failed")
            }
            Some(day) if now.day().days_since(day) > 1 => Degraded.because(format!("none since {day}")),
            Some(day) => Ok.because(format!("taken on {day}")),
            None => Unknown.because("none taken yet"),
        };
        let ledger = match status.damaged_rows {
            0 => Ok.because("answering"),
            rows => Degraded.because(format!("damaged rows set aside: {rows}; a backup from before has them")),
        };
        let webhook = match (outbox.failing_since, outbox.last_delivery_at) {
            _ if !status.has_webhook => Ok.because("switched off"),
            (Some(since), _) if outbox.gone_with().is_some() => Degraded.because(format!(
                "failing since {since}; the receiver is gone, so nothing is sent until WEBHOOK_URL changes or a test \
                 succeeds; alerts waiting: {}",
                outbox.waiting()
            )),
            (Some(since), _) if outbox.waiting() > 0 => {
                Degraded.because(format!("failing since {since}; alerts waiting: {}", outbox.waiting()))
            }
            (Some(since), _) => Degraded.because(format!("nothing delivered since it failed at {since}")),
            (None, Some(at)) => Ok.because(format!("last delivered at {at}")),
            (None, None) => Ok.because("nothing sent yet"),
        };
        let sources = match status.without_address_at.filter(|&at| now.seconds_since(at) < Timestamp::HOUR) {
            Some(_) => Self::without_address(),
            None => Ok.because("senders' networks are known"),
        };
        Self::of_ledger_alone(ledger)
            .with("sources", sources)
            .with("webhook", webhook)
            .with("storage", storage)
            .with("analysis", analysis)
            .with("backlog", waiting)
            .with("snapshot", snapshot)
    }
}
