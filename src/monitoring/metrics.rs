//! Prometheus text. Its labels are products and names fixed in the code, so no client's value is in it.

use super::LedgerStatus;
use crate::{ledger::Backlog, publish::Stats};

type Reading = fn(&Stats) -> u64;

const BY_PRODUCT: [(&str, &str, Reading); 10] = [
    ("records_analyzed_total", "Records counted.", |stats| stats.records_analyzed),
    ("records_deleted_total", "Counted records whose raw copy is gone.", |stats| stats.records_deleted),
    ("duplicates_dropped_total", "Resent records that were not counted again.", |stats| stats.duplicates_dropped),
    ("failures_total", "Counted records that are failures.", |stats| stats.failures),
    ("unclustered_failures_total", "Failures that found no room in a cluster.", |stats| stats.unclustered_failures),
    ("evicted_clusters_total", "Clusters deleted to make room.", |stats| stats.evicted_clusters),
    ("records_pending", "Records waiting for analysis.", |stats| stats.records_pending),
    ("published_clusters", "Clusters that are public.", |stats| stats.failure_clusters),
    ("unpublished_clusters", "Clusters with too few sources to be public.", |stats| stats.unpublished_clusters),
    ("active_deployments", "Distinct deployments in 24 hours.", |stats| stats.unique_deployments_24h),
];

pub fn metrics(products: &[Stats], status: &LedgerStatus, backlog: &Backlog) -> String {
    let state = &status.state;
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
    let (mut rejected, mut dropped, mut refused) = (Vec::new(), Vec::new(), Vec::new());
    for stats in products {
        let losses = &stats.losses.counts;
        let labels = |more: String| format!(r#"{{product="{}",{more}}}"#, stats.product);
        for (field, codes) in &losses.rejected_records {
            rejected.extend(codes.iter().map(|(code, &n)| (labels(format!("field={field:?},code={code:?}")), n)));
        }
        dropped.extend(losses.dropped_fields.iter().map(|(field, &n)| (labels(format!("field={field:?}")), n)));
        refused.extend(losses.refused_requests.iter().map(|(status, &n)| (labels(format!("status={status:?}")), n)));
    }
    family("records_rejected_total", "Records that ingest rejected. Approximate.", rejected);
    family("fields_dropped_total", "Optional fields dropped from records that were kept. Approximate.", dropped);
    family("requests_refused_total", "Ingest requests that stored nothing. Approximate.", refused);

    let last_analysis = state.last_analysis_at.unwrap_or_default().0;
    let last_snapshot = state.snapshot_on.unwrap_or_default().start().0;
    for (name, help, value) in [
        ("objects_pending", "Raw objects waiting for analysis.", backlog.objects),
        ("objects_set_aside", "Raw objects that could not be read.", backlog.set_aside),
        ("objects_expired_total", "Unreadable raw objects deleted at their age limit.", state.objects_expired),
        ("damaged_rows", "Rows of the ledger that could not be read.", status.damaged_rows),
        ("alerts_waiting", "Alerts that are not delivered yet.", status.outbox.waiting() as u64),
        ("alerts_abandoned_total", "Alerts given up after three days.", status.outbox.abandoned),
        ("analysis_failing", "1 if the last analysis failed.", state.failing_since.is_some().into()),
        ("last_analysis_timestamp_seconds", "When an analysis last succeeded, or 0.", last_analysis),
        ("last_snapshot_timestamp_seconds", "The start of the day of the last snapshot, or 0.", last_snapshot),
    ] {
        family(name, help, vec![(String::new(), value)]);
    }
    text
}
