//! What reports and the feed both show of a cluster.

use serde::Serialize;

use super::{
    repro::{self, Shape},
    rule::{Figure, Fractions, Named, Rule, Spread},
    stack, title,
};
use crate::{
    aggregate::{OfKind, Summary},
    cluster::ClusterId,
    record::Amount,
};

const TOP_LANE_SHARE: f64 = 0.1;

/// A cluster in FORGE's report format.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ReportCluster {
    cluster_id: String,
    pub(super) title: String,
    pub(super) record_count: u64,
    /// Within 3%. Null where no record carried a deployment id.
    unique_deployments: Option<u64>,
    failure_class_distribution: Fractions,
    content_type_distribution: Fractions,
    content_length_bucket_distribution: Fractions,
    median_iteration_count: Option<Amount>,
    /// Null if too few sources gave one of the two answers.
    oscillation_detected_rate: Figure<f64>,
    /// The lanes that fail in at least a tenth of the records, commonest first.
    top_lanes_failed: Vec<Named>,
    representative_shape: Shape,
    /// Null for anything but a crash, and for a type that is withheld or is the user's own.
    exception_type: Option<Named>,
    /// A crash's frames in the project's own code, innermost first.
    frames: Vec<String>,
}

impl ReportCluster {
    /// `headline` gives the title and the frames.
    pub fn of(id: ClusterId, summary: &Summary, headline: &Summary, shares_title: bool, rule: Rule) -> Self {
        let (records, runs) = (summary.records, &summary.runs);
        let (exception_type, frames) = match headline.main_kind() {
            OfKind::Crashes(crashes) => (repro::commonest(&headline.classes, rule), stack::frames(crashes, rule)),
            OfKind::Runs(_) | OfKind::Commands(_) => (None, Vec::new()),
        };
        Self {
            cluster_id: id.to_string(),
            title: title::with_id(title::of(headline, rule), shares_title.then_some(id)),
            record_count: records,
            unique_deployments: Some(summary.deployments.estimate().min(records)).filter(|&count| count > 0),
            failure_class_distribution: rule.fractions(&summary.classes, records),
            content_type_distribution: rule.fractions(&summary.content_types(), records),
            content_length_bucket_distribution: rule.fractions(&runs.sizes, records),
            median_iteration_count: rule.spread(&runs.iterations).map(Spread::median),
            oscillation_detected_rate: rule.rate(&runs.oscillated),
            top_lanes_failed: repro::usual(&runs.lanes_failed, records, TOP_LANE_SHARE, rule),
            representative_shape: repro::shape(summary, rule),
            exception_type,
            frames,
        }
    }
}
