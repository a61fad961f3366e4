//! The sweep: a pass over every document that applies expiry, withdrawals and changed settings, and ranks afresh.

use super::{
    Ledger,
    store::{
        documents::DAMAGED_PREFIX,
        evicted::Evicted,
        hidden,
        key::Key,
        meter::Meter,
        queries::{ACTIVE_HOURS, fits},
        state::{State, Sweep},
        writer::Writer,
    },
};
use crate::{
    aggregate::{Insights, LaneTimings, QuarterTotals, Releases, Summary, Totals},
    cluster::BySignature,
    record::Day,
    storage::{Result, StorageError},
};

/// The daily sweep passes over a document that has failed it this often, so that the others still expire.
const MAX_FAILURES: u32 = 3;

impl<O> Ledger<'_, O> {
    /// Goes on with the sweep, in one transaction, until the meter has had a step. Returns whether more remains.
    pub(super) fn sweep(&self, meter: &Meter) -> Result<bool> {
        let mut visiting = None;
        let outcome = self.metered_by(meter).write(|writer, state| step(writer, state, meter, &mut visiting));
        if let (Err(_), Some(key)) = (outcome, visiting) {
            self.update_state(|state| {
                if let Some(sweep) = &mut state.sweep {
                    *sweep.failures.entry(key).or_default() += 1;
                }
            })?;
        }
        outcome
    }
}

fn step(writer: &Writer, state: &mut State, meter: &Meter, visiting: &mut Option<String>) -> Result<bool> {
    let Some(sweep) = &mut state.sweep else { return Ok(false) };
    loop {
        let keys = writer.documents.keys("", &sweep.after)?;
        if keys.is_empty() && sweep.goes_again {
            *sweep = Sweep::default();
        } else if keys.is_empty() {
            state.sweep = None;
            return Ok(false);
        }
        for (key, _) in keys {
            let keeps_failing = sweep.failures.get(&key).is_some_and(|&failures| failures >= MAX_FAILURES);
            if !keeps_failing || sweep.is_urgent || sweep.is_erasing {
                *visiting = Some(key.clone());
                match visit(writer, &key, sweep.is_urgent) {
                    // It reads, but cannot be made to fit its row.
                    Err(StorageError::Corrupt) => writer.documents.set_aside(&key)?,
                    outcome => outcome?,
                }
                *visiting = None;
            }
            sweep.after = key;
            if meter.has_had_a_step() {
                return Ok(true);
            }
        }
    }
}

fn visit(writer: &Writer, name: &str, reindexes: bool) -> Result<()> {
    let documents = writer.documents;
    if let Some(rest) = name.strip_prefix(DAMAGED_PREFIX) {
        return revisit_damaged(writer, name, rest);
    }
    let Some(key) = Key::parse(name) else { return documents.set_aside(name) };
    let writer = &key.product().map_or(*writer, |product| writer.of(product));
    match key {
        Key::Totals(_) => writer.tidy::<Totals>(key),
        Key::Evicted(..) => writer.tidy::<Evicted>(key),
        Key::Releases(_) => writer.tidy::<Releases>(key),
        Key::Insights(_) => writer.tidy::<Insights>(key),
        Key::Timings(_) => writer.tidy::<LaneTimings>(key),
        Key::Quarter(_, quarter) | Key::ClusterQuarter(_, quarter, _) if !writer.keeps_quarter(quarter) => {
            documents.delete(key)
        }
        Key::Quarter(..) => writer.tidy::<QuarterTotals>(key),
        Key::ClusterQuarter(..) => tidy_quarter(writer, key),
        Key::Cluster(_, id) => writer.tidy_cluster(id, reindexes),
        Key::Hidden(_, id) => hidden::apply(writer, id),
        Key::Active(_, hour) if hour.0 <= writer.runtime.now().hour().0.saturating_sub(ACTIVE_HOURS) => {
            documents.delete(key)
        }
        // These hold nothing that a client chose.
        Key::State | Key::Secret | Key::Withdrawals | Key::Lost | Key::Losses | Key::Outbox => Ok(()),
        Key::Timeline(_) | Key::Active(..) | Key::Alias(..) => Ok(()),
    }
}

fn tidy_quarter(writer: &Writer, key: Key) -> Result<()> {
    let Some((mut summaries, before)) = writer.documents.get_with_body::<BySignature<Summary>>(key)? else {
        return Ok(());
    };
    match writer.fit(&mut summaries, BySignature::tidy)? {
        (_, whole) if writer.policy.expires(whole.sources, whole.last_received) => writer.documents.delete(key),
        (after, _) if after != before => writer.documents.put_raw(&key.to_string(), &after),
        _ => Ok(()),
    }
}

/// Puts a damaged row back if it reads now and its place is free. It may hold withheld values, so it expires.
fn revisit_damaged(writer: &Writer, name: &str, day_and_key: &str) -> Result<()> {
    let documents = writer.documents;
    let (day, original) = day_and_key.split_once('/').unwrap_or_default();
    let body = documents.get_raw(name)?.unwrap_or_default();
    if Key::parse(original).is_some_and(|key| fits(key, &body)) && documents.get_raw(original)?.is_none() {
        documents.put_raw(original, &body)?;
        visit(writer, original, true)?;
    } else if day.parse().is_ok_and(|day| writer.policy.today.days_since(Day(day)) < writer.policy.retention_days) {
        return Ok(());
    }
    documents.delete_raw(name)
}
