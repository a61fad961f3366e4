//! A product's totals.

use serde::{Deserialize, Serialize};

use super::{
    Aggregate, CRASH, Daily, Histogram, Latest, Policy, Sighting, SourcedOutcomes, Sources, Tally, Versions,
    aggregate_of_fields,
};
use crate::record::{Amount, Body, Command, Crash, Day, Record, Timestamp};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    pub analyzed: u64,
    pub failures: u64,
    pub duplicates: u64,
    /// Failures that are in no cluster because there was no room.
    #[serde(default)]
    pub unclustered: u64,
    /// Clusters that were deleted, or never opened, for lack of room.
    #[serde(default)]
    pub evicted_clusters: u64,
    #[serde(default)]
    pub own_frames: OwnFrames,
    /// Everyone who has sent anything.
    #[serde(default)]
    pub senders: Sources,
    pub content_types: Tally<64>,
    pub models: Tally<64>,
    pub classes: Tally<64>,
    pub versions: Versions<Latest>,
    #[serde(default)]
    pub providers: Tally<32>,
    #[serde(default)]
    pub sizes: Tally<32>,
    #[serde(default)]
    pub pythons: Tally<32>,
    #[serde(default)]
    pub systems: Tally<32>,
    #[serde(default)]
    pub runtimes: Tally<32>,
    pub spend: Spend,
    pub spend_by_command: Tally<32, Spend>,
    pub spend_by_provider: Tally<32, Spend>,
    pub spend_by_model: Tally<64, Spend>,
}

aggregate_of_fields!(Totals: analyzed, failures, duplicates, unclustered, evicted_clusters, own_frames, senders,
    content_types, models, classes, versions, providers, sizes, pythons, systems, runtimes, spend, spend_by_command,
    spend_by_provider, spend_by_model);

impl Totals {
    pub fn add(&mut self, record: &Record, sighting: Sighting) {
        self.analyzed += 1;
        self.failures += u64::from(record.is_failure());
        self.senders.merge(&sighting.sources);
        self.models.add(record.model(), sighting);
        self.classes.add(record.failure_class(), sighting);
        self.versions.add_with(record.version.label(), sighting, |latest| latest.add(record.hour.day()));
        self.systems.add(&record.system, sighting);
        self.runtimes.add(&record.runtime, sighting);
        match &record.body {
            Body::Run(run) => {
                self.content_types.add([&run.content_type], sighting);
                self.sizes.add([&run.size.label()], sighting);
                self.pythons.add(&run.python, sighting);
            }
            Body::Command(command) => self.add_command(command, sighting),
            Body::Crash(crash) => {
                self.content_types.add([&CRASH], sighting);
                self.own_frames.add(crash, sighting);
            }
            Body::Sessions(_) => {}
        }
    }

    fn add_command(&mut self, command: &Command, sighting: Sighting) {
        let add = |spend: &mut Spend| spend.add(command, sighting);
        add(&mut self.spend);
        self.content_types.add([&command.name], sighting);
        self.spend_by_command.add_with(&command.name, sighting, add);
        if let Some(provider) = &command.provider {
            self.providers.add([provider], sighting);
            self.spend_by_provider.add_with(provider, sighting, add);
        }
        if let Some(model) = &command.model {
            self.spend_by_model.add_with(model, sighting, add);
        }
    }
}

/// Whether crashes come with frames of the project's own. If few do, its `modules` match nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct OwnFrames {
    pub crashes_without: u64,
    /// Both by day of receipt.
    with: Daily,
    without: Daily,
}

aggregate_of_fields!(OwnFrames: crashes_without, with, without);

impl OwnFrames {
    const RECENT_DAYS: u32 = 2;

    fn add(&mut self, crash: &Crash, sighting: Sighting) {
        self.crashes_without += u64::from(crash.frames.is_empty());
        if crash.frames.is_empty() { &mut self.without } else { &mut self.with }.add(sighting.received, 1);
    }

    /// Whether most of the crashes of the latest days with any, up to a week ago, had none.
    pub fn are_mostly_missing(&self, today: Day) -> bool {
        let latest = self.with.days().last().into_iter().chain(self.without.days().last()).map(|it| it.0).max();
        let first = latest.filter(|&day| today.days_since(day) <= 7).map(|day| day.minus(Self::RECENT_DAYS - 1));
        first.is_some_and(|first| self.without.since(first) > self.with.since(first))
    }
}

/// The time and tokens that commands took.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Spend {
    pub outcomes: SourcedOutcomes,
    pub prompt_tokens: Sum,
    pub completion_tokens: Sum,
    /// The sources that reported any tokens.
    pub token_sources: Sources,
    pub duration_ms: Histogram,
}

aggregate_of_fields!(Spend: outcomes, prompt_tokens, completion_tokens, token_sources, duration_ms);

impl Spend {
    fn add(&mut self, command: &Command, sighting: Sighting) {
        let sources = sighting.sources;
        self.outcomes.add(true, command.error.is_some(), sources);
        for (sum, tokens) in
            [(&mut self.prompt_tokens, command.prompt_tokens), (&mut self.completion_tokens, command.completion_tokens)]
        {
            if tokens > 0 {
                sum.exact += u64::from(tokens);
                sum.terms.add(Amount::new(tokens.into()), sighting);
                self.token_sources.merge(&sources);
            }
        }
        if let Some(duration) = command.duration_ms {
            self.duration_ms.add(duration, sighting);
        }
    }
}

/// A total with the distribution of its terms, so that it can be published without one sender's share.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sum {
    pub exact: u64,
    pub terms: Histogram,
    /// What format 1 had published, whose terms are not known.
    pub carried: u64,
    /// Whether `exact` was added up again from rounded terms.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_rounded: bool,
}

impl Aggregate for Sum {
    fn merge(&mut self, Self { exact, terms, carried, is_rounded }: &Self) {
        self.exact.merge(exact);
        self.terms.merge(terms);
        self.carried.merge(carried);
        self.is_rounded |= is_rounded;
    }

    /// A term that expires must leave the total too, or it could be worked out from the rest.
    fn tidy(&mut self, policy: &Policy) {
        let terms = self.terms.total();
        self.terms.tidy(policy);
        if self.terms.total() < terms {
            let rest = self.terms.buckets().iter().map(|(value, count, _)| value.get() * *count as f64);
            (self.exact, self.is_rounded) = (rest.sum::<f64>() as u64, true);
        }
    }

    fn conceal(&mut self) {
        self.terms.conceal();
    }

    fn size(&self) -> usize {
        self.terms.size()
    }
}

/// What a quarterly report needs beside its clusters.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct QuarterTotals {
    /// Its total is the number of records.
    pub versions: Versions<Latest>,
    pub updated_at: Timestamp,
}

aggregate_of_fields!(QuarterTotals: versions, updated_at);
