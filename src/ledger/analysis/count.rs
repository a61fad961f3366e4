//! Adds one product's records to its aggregates.

use std::collections::{BTreeMap, HashSet};

use crate::{
    aggregate::{BusyInstalls, Distinct, Insights, LaneTimings, QuarterTotals, Releases, Sighted, Timeline, Totals},
    cluster::{Background, Evicted, place},
    ledger::store::{key::Key, queries::ACTIVE_HOURS, seen, writer::Writer},
    record::{Body, Hour, Label, Product, Quarter, Record},
    storage::Result,
};

pub struct Counted {
    pub by_quarter: BTreeMap<Quarter, u64>,
    pub duplicates: u64,
}

pub fn count(writer: &Writer, product: Product, all: Vec<Sighted>) -> Result<Counted> {
    let (documents, now) = (writer.documents, writer.runtime.now());
    let digests: Vec<_> = all.iter().map(|(record, _)| record.digest).collect();
    let is_new = seen::admit(documents.sql, writer.secret()?, now, &digests)?;
    let records: Vec<Sighted> = all.into_iter().zip(is_new).filter(|(_, new)| *new).map(|(it, _)| it).collect();
    let duplicates = (digests.len() - records.len()) as u64;

    let counts_sessions = writer.settings.project(product).is_some_and(|project| project.sessions);
    let timeline = documents.update(Key::Timeline(product), |timeline: &mut Timeline| {
        for (record, _) in &records {
            timeline.add(record, counts_sessions, now.hour());
        }
        timeline.reported_runs.advance(now.hour(), writer.policy.min_sources);
        timeline.clone()
    })?;
    let insights =
        writer.add(Key::Insights(product), &records, |it: &mut Insights, (record, by)| it.add(record, by))?;
    writer.add(Key::Timings(product), &records, |timings: &mut LaneTimings, (record, sighting)| {
        let Body::Run(run) = &record.body else { return };
        for (lane, ms) in &run.lane_ms {
            timings.add_with(lane, sighting, |histogram| histogram.add(*ms, sighting));
        }
    })?;
    let busy = BusyInstalls::among(&records);
    writer.add(Key::Releases(product), &records, |releases: &mut Releases, (record, sighting)| {
        releases.add_with(record.version.label(), sighting, |release| {
            release.add(record, sighting, counts_sessions, &busy)
        });
    })?;
    let by_quarter = count_by_time(writer, product, &records)?;

    let failures: Vec<Sighted> = records.iter().copied().filter(|(record, _)| record.is_failure()).collect();
    let totals = writer.add(Key::Totals(product), &records, |it: &mut Totals, (record, by)| it.add(record, by))?;
    let mut evicted = Evicted::default();
    if !failures.is_empty() {
        let public = public_labels(writer, &totals, &insights);
        let is_familiar = |record: &Record| {
            let others = match &record.body {
                Body::Run(run) => run.lanes_failed.iter().chain([&run.content_type]).all(|it| public.contains(it)),
                Body::Command(command) => public.contains(&command.name),
                Body::Crash(_) | Body::Sessions(_) => true,
            };
            others && record.failure_class().is_some_and(|class| public.contains(class))
        };
        let cluster_distance = writer.settings.cluster_distance;
        let background =
            Background { insights: &insights, timeline: &timeline, is_familiar: &is_familiar, cluster_distance };
        evicted = place(writer, &failures, &background)?;
    }
    if duplicates > 0 || evicted != Evicted::default() {
        let (duplicates, unclustered) = (totals.duplicates + duplicates, totals.unclustered + evicted.records);
        let evicted_clusters = totals.evicted_clusters + evicted.clusters;
        documents.put(Key::Totals(product), &Totals { duplicates, unclustered, evicted_clusters, ..totals })?;
    }
    Ok(Counted { by_quarter, duplicates })
}

/// Counts the deployments of each recent hour, and the versions of each quarter.
fn count_by_time(writer: &Writer, product: Product, records: &[Sighted]) -> Result<BTreeMap<Quarter, u64>> {
    let now = writer.runtime.now();
    let mut hours = BTreeMap::<Hour, Vec<Sighted>>::new();
    for &report in records {
        hours.entry(report.0.hour).or_default().push(report);
    }
    let mut quarters = BTreeMap::<Quarter, Vec<Sighted>>::new();
    for (hour, records) in hours {
        if hour.0 + ACTIVE_HOURS > now.hour().0 {
            writer.documents.update(Key::Active(product, hour), |active: &mut Distinct| {
                for id in records.iter().filter_map(|(record, _)| record.deployment) {
                    active.add(id);
                }
            })?;
        }
        quarters.entry(hour.day().quarter()).or_default().extend(records);
    }
    for (&quarter, records) in &quarters {
        writer.add(Key::Quarter(product, quarter), records, |totals: &mut QuarterTotals, (record, sighting)| {
            totals.updated_at = now;
            totals.versions.add_with(record.version.label(), sighting, |latest| latest.add(record.hour.day()));
        })?;
    }
    Ok(quarters.into_iter().map(|(quarter, records)| (quarter, records.len() as u64)).collect())
}

/// The types, classes and lanes that enough sources have sent.
fn public_labels<'a>(writer: &Writer, totals: &'a Totals, insights: &'a Insights) -> HashSet<&'a Label> {
    let min_sources = writer.policy.min_sources;
    let by_type = insights.content_types.leading(min_sources);
    let lanes = by_type.iter().flat_map(|it| it.detail.lanes.leading(min_sources)).map(|lane| &lane.value);
    let classes = totals.classes.leading(min_sources).into_iter().map(|class| &class.value);
    by_type.iter().map(|it| &it.value).chain(lanes).chain(classes).collect()
}
