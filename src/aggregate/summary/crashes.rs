//! What crashes have in common.

use serde::{Deserialize, Serialize};

use super::flag;
use crate::{
    aggregate::{Aggregate, Paths, Policy, Sighting, Sources, Tally, aggregate_of_fields},
    record::{Crash, CrashKeys, Label, Version},
};

/// Joins a version to a line number.
pub const LINE_SEPARATOR: &str = "=";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CrashSummary {
    pub records: u64,
    pub sources: Sources,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub stack: Stack,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub handled: Tally<32>,
}

aggregate_of_fields!(CrashSummary: records, sources, stack, handled);

impl CrashSummary {
    pub(super) fn add(&mut self, crash: &Crash, sighting: Sighting) {
        self.records += 1;
        self.sources.merge(&sighting.sources);
        self.handled.add([&flag(crash.handled)], sighting);
        for (frames, frame) in self.stack.at_least(crash.frames.len()).iter_mut().zip(&crash.frames) {
            frames.add([frame], sighting);
        }
    }

    pub(super) fn credit(&mut self, sources: Sources) {
        if self.records > 0 {
            self.sources.merge(&sources);
            self.stack.0.iter_mut().for_each(|frames| frames.credit(sources));
        }
    }
}

/// The frames seen at each depth, innermost first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stack(Vec<Tally<16, (), Paths>>);

impl Stack {
    pub fn depths(&self) -> &[Tally<16, (), Paths>] {
        &self.0
    }

    fn at_least(&mut self, depth: usize) -> &mut [Tally<16, (), Paths>] {
        self.0.resize_with(self.0.len().max(depth.min(Crash::FRAMES)), Tally::default);
        &mut self.0
    }
}

impl Aggregate for Stack {
    fn merge(&mut self, other: &Self) {
        self.at_least(other.0.len()).iter_mut().zip(&other.0).for_each(|(ours, theirs)| ours.merge(theirs));
    }

    fn tidy(&mut self, policy: &Policy) {
        self.0.iter_mut().for_each(|frames| frames.tidy(policy));
    }

    fn tidy_as_part_of(&mut self, whole: &Self, policy: &Policy) {
        self.0.iter_mut().zip(&whole.0).for_each(|(ours, whole)| ours.tidy_as_part_of(whole, policy));
    }

    fn conceal(&mut self) {
        self.0.iter_mut().for_each(Aggregate::conceal);
    }

    fn size(&self) -> usize {
        self.0.iter().map(Aggregate::size).sum()
    }
}

/// What is kept for all time only.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CrashFacts {
    /// By innermost frame.
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub sites: Tally<8, Site, Paths>,
    /// The [`CrashKeys`] that lead here. They have sources like any value, so a look-up can use the public ones alone.
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub keys: Tally<64>,
}

aggregate_of_fields!(CrashFacts: sites, keys);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Site {
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub files: Tally<4, (), Paths>,
    /// Each line after its version.
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub lines: Tally<64>,
}

aggregate_of_fields!(Site: files, lines);

impl CrashFacts {
    pub(super) fn add(&mut self, crash: &Crash, version: &Version, sighting: Sighting) {
        if let Some(frame) = crash.frames.first().filter(|_| crash.file.is_some() || crash.line.is_some()) {
            let line = crash.line.and_then(|line| Label::parse(&line.to_string()));
            self.sites.add_with(frame, sighting, |site| {
                site.files.add(&crash.file, sighting);
                site.lines.add(&line.map(|line| version.label().join(LINE_SEPARATOR, &line)), sighting);
            });
        }
        self.keys.add(CrashKeys::of(crash, version).stored(), sighting);
    }
}
