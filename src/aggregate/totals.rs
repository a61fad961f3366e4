//! A product's totals.

use serde::{Deserialize, Serialize};

use super::{Expire, Expiry, Histogram, Sighting, Tally};
use crate::record::{Record, Source, Timestamp, Usage};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    pub analyzed: u64,
    pub failures: u64,
    pub duplicates: u64,
    pub content_types: Tally<64>,
    pub models: Tally<64>,
    pub classes: Tally<64>,
    pub versions: Tally<64>,
    pub spend: Spend,
    pub spend_by_command: Tally<32, Spend>,
    pub spend_by_provider: Tally<32, Spend>,
    pub spend_by_model: Tally<64, Spend>,
}

/// The time and tokens that commands took.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Spend {
    pub runs: u64,
    pub failures: u64,
    pub prompt_tokens: u64,
    pub completion_tokens: u64,
    /// The sources that reported any tokens.
    pub token_sources: super::Sources,
    pub duration_ms: Histogram,
}

impl Totals {
    pub fn add(&mut self, record: &Record, sighting: Sighting) {
        self.analyzed += 1;
        self.failures += u64::from(record.is_failure());
        self.content_types.add([&record.content_type], sighting);
        self.models.add(&record.model, sighting);
        self.classes.add(&record.failure_class, sighting);
        self.versions.add([record.version.label()], sighting);
        if let Some(usage) = record.usage {
            let add = |spend: &mut Spend| spend.add(usage, record.is_failure(), sighting.source);
            add(&mut self.spend);
            self.spend_by_command.add_with(&record.content_type, sighting, add);
            record.provider.iter().for_each(|provider| self.spend_by_provider.add_with(provider, sighting, add));
            record.model.iter().for_each(|model| self.spend_by_model.add_with(model, sighting, add));
        }
    }
}

impl Spend {
    fn add(&mut self, usage: Usage, failed: bool, source: Source) {
        self.runs += 1;
        self.failures += u64::from(failed);
        self.prompt_tokens += u64::from(usage.prompt_tokens);
        self.completion_tokens += u64::from(usage.completion_tokens);
        if usage.prompt_tokens > 0 || usage.completion_tokens > 0 {
            self.token_sources.add(source);
        }
        if let Some(duration) = usage.duration_ms {
            self.duration_ms.add(duration, source);
        }
    }
}

impl Expire for Spend {}

impl Expire for Totals {
    fn expire(&mut self, expiry: Expiry) {
        for tally in [&mut self.content_types, &mut self.models, &mut self.classes, &mut self.versions] {
            tally.expire(expiry);
        }
        self.spend_by_command.expire(expiry);
        self.spend_by_provider.expire(expiry);
        self.spend_by_model.expire(expiry);
    }
}

/// What a quarterly report needs beside its clusters.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct QuarterTotals {
    /// Its total is the number of records.
    pub versions: Tally<64>,
    pub updated_at: Timestamp,
}

impl Expire for QuarterTotals {
    fn expire(&mut self, expiry: Expiry) {
        self.versions.expire(expiry);
    }
}
