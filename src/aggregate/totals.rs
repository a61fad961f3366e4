//! A product's totals.

use serde::{Deserialize, Serialize};

use super::{Aggregate, Daily, Histogram, Sighting, SourcedOutcomes, Sources, Tally, Versions, aggregate_of_fields};
use crate::record::{Amount, Label, Record, Timestamp, Usage};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    pub analyzed: u64,
    pub failures: u64,
    pub duplicates: u64,
    /// Failures that are in no cluster because there was no room.
    #[serde(default)]
    pub unclustered: u64,
    /// Everyone who has sent anything.
    #[serde(default)]
    pub senders: Sources,
    pub content_types: Tally<64>,
    pub models: Tally<64>,
    pub classes: Tally<64>,
    pub versions: Versions,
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

aggregate_of_fields!(Totals: analyzed, failures, duplicates, unclustered, senders, content_types, models, classes,
    versions, providers, sizes, pythons, systems, runtimes, spend, spend_by_command, spend_by_provider, spend_by_model);

impl Totals {
    pub fn add(&mut self, record: &Record, sighting: Sighting) {
        self.analyzed += 1;
        self.failures += u64::from(record.is_failure());
        self.senders.merge(&sighting.sources);
        self.content_types.add([&record.content_type], sighting);
        self.models.add(&record.model, sighting);
        self.classes.add(&record.failure_class, sighting);
        self.versions.add([record.version.label()], sighting);
        self.providers.add(&record.provider, sighting);
        self.sizes.add(&record.size.map(|size| Label::fixed(size.name())), sighting);
        self.pythons.add(&record.python, sighting);
        self.systems.add(&record.os, sighting);
        self.runtimes.add(&record.runtime, sighting);
        if let Some(usage) = record.usage {
            let add = |spend: &mut Spend| spend.add(usage, record.is_failure(), sighting.sources);
            add(&mut self.spend);
            self.spend_by_command.add_with(&record.content_type, sighting, add);
            record.provider.iter().for_each(|provider| self.spend_by_provider.add_with(provider, sighting, add));
            record.model.iter().for_each(|model| self.spend_by_model.add_with(model, sighting, add));
        }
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
    fn add(&mut self, usage: Usage, failed: bool, sources: Sources) {
        self.outcomes.add(true, failed, sources);
        for (sum, tokens) in
            [(&mut self.prompt_tokens, usage.prompt_tokens), (&mut self.completion_tokens, usage.completion_tokens)]
        {
            if tokens > 0 {
                sum.exact += u64::from(tokens);
                sum.terms.add(Amount::new(tokens.into()), sources);
                self.token_sources.merge(&sources);
            }
        }
        if let Some(duration) = usage.duration_ms {
            self.duration_ms.add(duration, sources);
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
}

aggregate_of_fields!(Sum: exact, terms, carried);

/// The runs of one version.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Release {
    pub outcomes: SourcedOutcomes,
    pub daily_runs: Daily,
}

aggregate_of_fields!(Release: outcomes, daily_runs);

impl Release {
    pub fn add(&mut self, record: &Record, sighting: Sighting) {
        self.outcomes.add(record.rated, record.is_failure(), sighting.sources);
        self.daily_runs.add(record.hour.day(), 1);
    }
}

pub type Releases = Versions<Release>;

/// What a quarterly report needs beside its clusters.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct QuarterTotals {
    /// Its total is the number of records.
    pub versions: Versions,
    pub updated_at: Timestamp,
}

aggregate_of_fields!(QuarterTotals: versions, updated_at);
