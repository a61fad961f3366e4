//! Bounded, mergeable counts, histograms and sketches: all that remains of records after analysis.

mod busy;
mod by_sender;
mod crowding;
mod distinct;
mod entry;
mod forecast;
mod histogram;
mod hourly;
mod insights;
mod losses;
mod outcomes;
mod policy;
mod releases;
mod series;
mod sources;
mod summary;
mod tally;
mod totals;
mod versions;

pub use busy::BusyInstalls;
pub use by_sender::BySender;
pub use crowding::{Claim, crowded_out};
pub use distinct::Distinct;
pub use entry::Entry;
pub use forecast::Forecast;
pub use histogram::{Bucket, Histogram};
pub use hourly::HourlyLevels;
pub use insights::{Insights, LaneTimings, PAIR_SEPARATOR};
pub use losses::{LossReport, Losses};
use outcomes::reported_runs;
pub use outcomes::{Outcomes, SourcedOutcomes};
pub use policy::{Policy, Secret, Withdrawals};
pub use releases::{Comparison, Release, Releases};
pub use series::{Daily, Earliest, Latest, Timeline};
pub use sources::{Sighted, Sighting, Sources};
pub use summary::{
    CRASH, CommandSummary, CrashFacts, CrashSummary, Facts, LINE_SEPARATOR, NO, OfKind, RunFacts, RunSummary,
    SHAPE_SEPARATOR, ShapeSummary, Summary, YES,
};
pub use tally::{Naming, Paths, Tally, Versions};
pub use totals::{QuarterTotals, Spend, Sum, Totals};
pub use versions::is_stable;

use crate::record::{Day, Timestamp};

/// Counts that can be added together, and cut back to what may be kept.
///
/// Adding never drops a value. Whoever adds calls [`Aggregate::tidy`] before storing, and whenever it has grown much.
pub trait Aggregate: Clone + Default {
    fn merge(&mut self, other: &Self);

    /// Forgets what is withdrawn, what has expired and what there is no room for. Totals keep counting it.
    fn tidy(&mut self, _policy: &Policy) {}

    /// Tidies one part of `whole`, which is already tidy. A value that is rare here may be common there.
    fn tidy_as_part_of(&mut self, _whole: &Self, policy: &Policy) {
        self.tidy(policy);
    }

    /// Forgets every value and source, and keeps the totals.
    fn conceal(&mut self) {}

    /// Forgets what is large, and keeps the totals and their sources.
    fn shrink(&mut self) {}

    /// The latest day that its records are dated, if it keeps one.
    fn last_dated(&self) -> Option<Day> {
        None
    }

    /// How many values and buckets it holds.
    fn size(&self) -> usize {
        0
    }

    fn is_blank(&self) -> bool
    where
        Self: PartialEq,
    {
        *self == Self::default()
    }
}

/// Implements [`Aggregate`] field by field. A field that is left out does not compile, so none can escape expiry.
macro_rules! aggregate_of_fields {
    ($name:ty: $($field:ident),+) => {
        impl $crate::aggregate::Aggregate for $name {
            fn merge(&mut self, Self { $($field),+ }: &Self) {
                $(self.$field.merge($field);)+
            }

            fn tidy(&mut self, policy: &$crate::aggregate::Policy) {
                $(self.$field.tidy(policy);)+
            }

            fn tidy_as_part_of(&mut self, whole: &Self, policy: &$crate::aggregate::Policy) {
                $(self.$field.tidy_as_part_of(&whole.$field, policy);)+
            }

            fn conceal(&mut self) {
                $(self.$field.conceal();)+
            }

            fn shrink(&mut self) {
                $(self.$field.shrink();)+
            }

            fn last_dated(&self) -> Option<$crate::record::Day> {
                None $(.max(self.$field.last_dated()))+
            }

            fn size(&self) -> usize {
                0 $(+ self.$field.size())+
            }
        }
    };
}
use aggregate_of_fields;

impl Aggregate for () {
    fn merge(&mut self, (): &Self) {}
}

impl Aggregate for u64 {
    fn merge(&mut self, other: &Self) {
        *self = self.saturating_add(*other);
    }
}

/// The latest.
impl Aggregate for Day {
    fn merge(&mut self, other: &Self) {
        *self = (*self).max(*other);
    }
}

/// The latest.
impl Aggregate for Timestamp {
    fn merge(&mut self, other: &Self) {
        *self = (*self).max(*other);
    }
}

/// Calls `tidy` whenever records with new values have made an aggregate much larger.
pub struct Growth {
    added: usize,
    size: usize,
}

impl Growth {
    const RECORDS_BETWEEN_CHECKS: usize = 64;
    const SLACK: usize = 2_000;

    pub fn from(size: usize) -> Self {
        Self { added: 0, size }
    }

    pub fn note<T>(&mut self, aggregate: &mut T, size: impl Fn(&T) -> usize, tidy: impl FnOnce(&mut T)) {
        self.added += 1;
        if self.added.is_multiple_of(Self::RECORDS_BETWEEN_CHECKS) && size(aggregate) > self.size + Self::SLACK {
            tidy(aggregate);
            self.size = size(aggregate);
        }
    }
}
