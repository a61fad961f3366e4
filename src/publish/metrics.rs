//! Prometheus text. Its only label is the product, so no client's value is in it.

use super::Stats;
use crate::ledger::{Backlog, State};

type Reading = fn(&Stats) -> u64;

const BY_PRODUCT: [(&str, &str, Reading); 8] = [
    ("records_analyzed_total", "Records counted.", |stats| stats.records_analyzed),
    ("records_deleted_total", "Counted records whose raw copy is gone.", |stats| stats.records_deleted),
    ("duplicates_dropped_total", "Resent records that were not counted again.", |stats| stats.duplicates_dropped),
    ("failures_total", "Counted records that are failures.", |stats| stats.failures),
    ("records_pending", "Records waiting for analysis.", |stats| stats.records_pending),
    ("published_clusters", "Clusters that are public.", |stats| stats.failure_clusters),
    ("unpublished_clusters", "Clusters with too few sources to be public.", |stats| stats.unpublished_clusters),
    ("active_deployments", "Distinct deployments in 24 hours.", |stats| stats.unique_deployments_24h),
];

pub fn metrics(products: &[Stats], state: &State, backlog: &Backlog) -> String {
    let mut text = String::new();
    let mut family = |name: &str, help: &str, samples: Vec<(String, u64)>| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        text += &format!("# HELP forge_telemetry_{name} {help}\n# TYPE forge_telemetry_{name} {kind}\n");
        text.extend(samples.iter().map(|(labels, value)| format!("forge_telemetry_{name}{labels} {value}\n")));
    };
    for (name, help, read) in BY_PRODUCT {
        let samples = products.iter().map(|stats| (format!(r#"{{product="{}"}}"#, stats.product.name()), read(stats)));
        family(name, help, samples.collect());
    }
    let last_analysis = state.last_analysis_at.unwrap_or_default().0;
    let last_snapshot = state.snapshot_on.unwrap_or_default().start().0;
    for (name, help, value) in [
        ("objects_pending", "Raw objects waiting for analysis.", backlog.objects),
        ("objects_set_aside", "Raw objects that could not be read.", backlog.set_aside),
        ("objects_expired_total", "Unreadable raw objects deleted at their age limit.", state.objects_expired),
        ("analysis_failing", "1 if the last analysis failed.", state.failing_since.is_some().into()),
        ("last_analysis_timestamp_seconds", "When an analysis last succeeded, or 0.", last_analysis),
        ("last_snapshot_timestamp_seconds", "The start of the day of the last snapshot, or 0.", last_snapshot),
    ] {
        family(name, help, vec![(String::new(), value)]);
    }
    text
}
