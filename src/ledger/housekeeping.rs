//! The sweep: a pass over every document that applies expiry, withdrawals and changed settings, and ranks afresh.

use super::{
    Ledger,
    backup::export,
    store::{
        documents::DAMAGED_PREFIX,
        key::Key,
        queries::{ACTIVE_HOURS, fits},
        seen, set_aside,
        state::{State, Sweep},
        writer::Writer,
    },
};
use crate::{
    aggregate::{Insights, LaneTimings, QuarterTotals, Releases, Summary, Totals},
    cluster::BySignature,
    record::Day,
    runtime::{Level, log},
    storage::{Param, Result, StorageError},
};

/// What one transaction reads. A small row counts as [`MIN_ROW_BYTES`].
const STEP_BYTES: usize = 8 << 20;
const MIN_ROW_BYTES: usize = 1 << 10;
/// Keeps one call far from the platform's 30 seconds of CPU.
const STEPS_A_CALL: usize = 8;

impl<O> Ledger<'_, O> {
    /// Starts a sweep once a day and when a setting has changed, and takes one step. Returns whether more remain.
    ///
    /// A failure is retried by the next slice and stops nothing.
    pub(super) fn keep_house(&self, state: &State, oldest_waiting: Option<Day>) -> bool {
        let now = self.runtime.now();
        let is_due = state.housekept_on != Some(now.day()) || !state.has_parameters_of(self.settings);
        if !is_due && state.sweep.is_none() {
            return false;
        }
        let outcome = self.write(|writer, state| {
            if is_due {
                let today = now.day();
                seen::expire(self.sql, oldest_waiting.map_or(today, |oldest| oldest.min(today)))?;
                set_aside::forget_gone(self.sql, today)?;
                export::abandon_before(self.sql, today.minus(1).start())?;
                self.sql
                    .execute("DELETE FROM staged WHERE staged_on < ?", &[Param::Integer(today.minus(1).0.into())])?;
                state.housekept_on = Some(today);
                state.adopt_parameters(self.settings, now);
                state.sweep = Some(Sweep { after: String::new(), ..state.sweep.take().unwrap_or_default() });
            }
            step(writer, state)
        });
        outcome.unwrap_or_else(|error| {
            log(self.runtime, Level::Error, "expiry_failed", Some(error.code()), &[]);
            false
        })
    }

    /// Goes on with the sweep that follows an upgrade, an import or a withdrawal. Returns whether it is finished.
    pub fn catch_up(&self) -> Result<bool> {
        for _ in 0..STEPS_A_CALL {
            if !self.documents().state()?.sweep.is_some_and(|sweep| sweep.is_urgent) || !self.write(step)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Returns whether more remain.
fn step(writer: &Writer, state: &mut State) -> Result<bool> {
    let Some(sweep) = &mut state.sweep else { return Ok(false) };
    let mut bytes = 0;
    while bytes < STEP_BYTES {
        let keys = writer.documents.keys("", &sweep.after)?;
        if keys.is_empty() {
            state.sweep = None;
            return Ok(false);
        }
        for (key, size) in keys {
            match visit(writer, &key, sweep.is_urgent) {
                // It reads, but cannot be made to fit its row.
                Err(StorageError::Corrupt) => writer.documents.set_aside(&key)?,
                outcome => outcome?,
            }
            (sweep.after, bytes) = (key, bytes + size.max(MIN_ROW_BYTES));
            if bytes >= STEP_BYTES {
                break;
            }
        }
    }
    Ok(true)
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
        Key::Releases(_) => writer.tidy::<Releases>(key),
        Key::Insights(_) => writer.tidy::<Insights>(key),
        Key::Timings(_) => writer.tidy::<LaneTimings>(key),
        Key::Quarter(_, quarter) | Key::ClusterQuarter(_, quarter, _) if !writer.keeps_quarter(quarter) => {
            documents.delete(key)
        }
        Key::Quarter(..) => writer.tidy::<QuarterTotals>(key),
        Key::ClusterQuarter(..) => tidy_quarter(writer, key),
        Key::Cluster(_, id) => writer.tidy_cluster(id, reindexes),
        Key::Active(_, hour) if hour.0 <= writer.runtime.now().hour().0.saturating_sub(ACTIVE_HOURS) => {
            documents.delete(key)
        }
        // These hold nothing that a client chose.
        Key::State | Key::Secret | Key::Withdrawals | Key::Losses | Key::Outbox => Ok(()),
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
