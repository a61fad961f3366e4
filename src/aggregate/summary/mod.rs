//! What a set of failures has in common: a part that every kind has, and one for each kind.
//!
//! A signature is of one kind. A cluster can hold several, because a maintainer may merge any two.

mod commands;
mod crashes;
mod runs;
mod shape;

pub use commands::CommandSummary;
pub use crashes::{CrashFacts, CrashSummary, LINE_SEPARATOR};
pub use runs::{RunFacts, RunSummary};
pub use shape::{SHAPE_SEPARATOR, ShapeSummary};

use serde::{Deserialize, Serialize};

use super::{Aggregate, BySender, Daily, Distinct, Earliest, Sighting, Sources, Tally, Versions, aggregate_of_fields};
use crate::record::{Body, Day, Label, Record};

/// The two values of a flag. Either is withheld like any other value.
pub const YES: Label = Label::fixed("!yes");
pub const NO: Label = Label::fixed("!no");
/// What the public documents give as a crash's content type.
pub const CRASH: Label = Label::fixed("crash");

fn flag(is_set: bool) -> Label {
    if is_set { YES } else { NO }
}

/// Holds a cluster's features and the fields of FORGE's report, for all time or for one quarter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub records: u64,
    pub sources: Sources,
    pub last_received: Day,
    pub deployments: Distinct,
    /// Failure classes, commands' errors and exception types.
    pub classes: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub runs: RunSummary,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub commands: CommandSummary,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub crashes: CrashSummary,
}

aggregate_of_fields!(Summary: records, sources, last_received, deployments, classes, runs, commands, crashes);

/// The part of a summary for one kind of failure.
#[derive(Clone, Copy)]
pub enum OfKind<'a> {
    Runs(&'a RunSummary),
    Commands(&'a CommandSummary),
    Crashes(&'a CrashSummary),
}

impl Summary {
    pub fn add(&mut self, record: &Record, sighting: Sighting) {
        self.records += 1;
        self.sources.merge(&sighting.sources);
        self.last_received.merge(&sighting.received);
        if let Some(deployment) = record.deployment {
            self.deployments.add(deployment);
        }
        self.classes.add(record.failure_class(), sighting);
        match &record.body {
            Body::Run(run) => self.runs.add(run, sighting),
            Body::Command(command) => self.commands.add(command, sighting),
            Body::Crash(crash) => self.crashes.add(crash, sighting),
            Body::Sessions(_) => {}
        }
    }

    /// The part with the most records.
    pub fn main_kind(&self) -> OfKind<'_> {
        let (runs, commands, crashes) = (self.runs.records, self.commands.records, self.crashes.records);
        if crashes >= runs.max(commands).max(1) {
            OfKind::Crashes(&self.crashes)
        } else if commands > runs {
            OfKind::Commands(&self.commands)
        } else {
            OfKind::Runs(&self.runs)
        }
    }

    /// As the public documents have them: a run's own, a command's name, or [`CRASH`].
    pub fn content_types(&self) -> Tally<32> {
        let mut all = Tally::of_one(CRASH, self.crashes.records, self.crashes.sources, self.last_received);
        all.merge(&self.runs.content_types);
        all.merge(&self.commands.names);
        all
    }

    /// Notes that `sources` sent this one signature before. Only what a signature fixes is known of their records.
    pub fn credit(&mut self, sources: Sources) {
        self.sources.merge(&sources);
        self.crashes.credit(sources);
        let (runs, commands) = (&mut self.runs, &mut self.commands);
        for tally in [
            &mut self.classes,
            &mut runs.content_types,
            &mut runs.lanes_failed,
            &mut commands.names,
            &mut commands.providers,
        ] {
            tally.credit(sources);
        }
    }
}

/// All that is known of a signature or, added up, of a cluster.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Facts {
    pub summary: Summary,
    pub first_seen: Earliest,
    pub last_seen: Day,
    pub daily: Daily,
    pub versions: Versions<Daily>,
    /// Formats 1 and 2 did not keep this, so it may cover only the later records.
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub senders: BySender,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub models: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub systems: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub runtimes: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub runs: RunFacts,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub crashes: CrashFacts,
}

aggregate_of_fields!(Facts: summary, first_seen, last_seen, daily, versions, senders, models, systems, runtimes,
    runs, crashes);

impl Facts {
    pub fn add(&mut self, record: &Record, sighting: Sighting) {
        let day = record.hour.day();
        self.summary.add(record, sighting);
        self.first_seen.merge(&Earliest(day));
        self.last_seen.merge(&day);
        self.daily.add(day, 1);
        self.senders.add(record, 1);
        self.versions.add_with(record.version.label(), sighting, |daily| daily.add(day, 1));
        self.models.add(record.model(), sighting);
        self.systems.add(&record.system, sighting);
        self.runtimes.add(&record.runtime, sighting);
        match &record.body {
            Body::Run(run) => self.runs.add(run, sighting),
            Body::Crash(crash) => self.crashes.add(crash, &record.version, sighting),
            Body::Command(_) | Body::Sessions(_) => {}
        }
    }
}
