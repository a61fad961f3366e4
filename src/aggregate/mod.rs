//! Bounded, mergeable counts, histograms and sketches: all that remains of records after analysis.

mod distinct;
mod histogram;
mod insights;
mod series;
mod sources;
mod summary;
mod tally;
mod totals;

pub use distinct::Distinct;
pub use histogram::Histogram;
pub use insights::{Insights, LaneTimings, Outcomes, PAIR_SEPARATOR};
pub use series::{Daily, Timeline};
pub use sources::{Expiry, Sighting, Sources};
pub use summary::{SHAPE_SEPARATOR, Summary};
pub use tally::{Entry, Tally};
pub use totals::{QuarterTotals, Spend, Totals};

/// A count that another of its kind can be added to.
pub trait Merge {
    fn merge(&mut self, other: Self);
}

/// An aggregate that holds client-chosen values.
pub trait Expire {
    /// Forgets the values that too few sources sent and that nobody has sent for the retention period.
    fn expire(&mut self, _expiry: Expiry) {}
}

impl Merge for () {
    fn merge(&mut self, (): Self) {}
}

impl Expire for () {}
