//! How many records a slice takes, so that its commit does not hold the Ledger for long.
//!
//! The time depends on the clusters that the records reach, which is not known beforehand. So each slice is sized by
//! what the last one took, and a commit that goes on too long is given up and tried with fewer.

use super::commit::SliceContents;

const MAX_RECORDS: usize = 20_000;
const MIN_RECORDS: usize = 500;
const TARGET_MICROS: usize = 600_000;
const LIMIT_MICROS: usize = 1_000_000;
/// The most by which one slice differs from the last.
const FACTOR: usize = 4;

/// `None` is the most.
#[derive(Clone, Copy)]
pub struct SliceSize(pub Option<usize>);

fn records_in(contents: &SliceContents) -> usize {
    contents.batches.iter().map(|(_, records)| records.len()).sum()
}

impl SliceSize {
    fn of(records: usize) -> Self {
        Self((records < MAX_RECORDS).then_some(records))
    }

    pub fn records(self) -> usize {
        self.0.unwrap_or(MAX_RECORDS).clamp(MIN_RECORDS, MAX_RECORDS)
    }

    /// A slice that cannot be made smaller has none.
    pub fn limit_micros(self, contents: &SliceContents) -> usize {
        if self.records() > MIN_RECORDS && contents.batches.len() > 1 { LIMIT_MICROS } else { usize::MAX }
    }

    pub fn after_giving_up(self, contents: &SliceContents) -> Self {
        Self::of(self.records().min(records_in(contents)) / FACTOR)
    }

    /// A small slice that was quick says nothing about a large one.
    pub fn after(self, contents: &SliceContents, micros: usize) -> Self {
        let records = records_in(contents);
        if micros <= TARGET_MICROS && records < self.records() {
            return self;
        }
        let fitting = records as u64 * TARGET_MICROS as u64 / micros.max(TARGET_MICROS / FACTOR) as u64;
        Self::of(fitting as usize)
    }
}
