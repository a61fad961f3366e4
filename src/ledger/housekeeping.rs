//! The sweep: a pass over every document that applies expiry, withdrawals and changed settings, and ranks afresh.

use super::{
    Ledger,
    backup::export,
    store::{
        documents::DAMAGED_PREFIX,
        evicted::Evicted,
        key::Key,
        meter::Meter,
        queries::{ACTIVE_HOURS, fits},
        seen, set_aside,
        state::{State, index_settings},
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
        let meter = &Meter::new(self.sql);
        let outcome = self.metered_by(meter).write(|writer, state| {
            if is_due {
                let today = now.day();
                seen::expire(self.sql, oldest_waiting.map_or(today, |oldest| oldest.min(today)))?;
                set_aside::forget_gone(self.sql, today)?;
                export::abandon_before(self.sql, today.minus(1).start())?;
                self.sql
                    .execute("DELETE FROM staged WHERE staged_on < ?", &[Param::Integer(today.minus(1).0.into())])?;
                state.housekept_on = Some(today);
                state.adopt_parameters(self.settings, now);
                state.restart_sweep();
            }
            step(writer, state, meter)
        });
        outcome.unwrap_or_else(|error| {
            log(self.runtime, Level::Error, "expiry_failed", Some(error.code()), &[]);
            false
        })
    }

    /// Takes one step, if the index is not whole for these settings. Returns whether it now is.
    pub fn catch_up(&self) -> Result<bool> {
        if self.documents().state()?.is_indexed_for(self.settings) {
            return Ok(true);
        }
        let meter = &Meter::new(self.sql);
        self.metered_by(meter).write(|writer, state| {
            if state.indexed_for != Some(index_settings(self.settings)) {
                writer.index().reset()?;
                state.indexed_for = Some(index_settings(self.settings));
                state.sweep_at_once();
            }
            step(writer, state, meter).map(|more| !more)
        })
    }

    /// Takes one step, if withdrawn values are being erased. Returns whether all are gone.
    pub fn erase(&self) -> Result<bool> {
        let meter = &Meter::new(self.sql);
        Ok(!self.documents().state()?.is_erasing()
            || !self.metered_by(meter).write(|writer, state| step(writer, state, meter))?)
    }
}

/// Returns whether more remain.
fn step(writer: &Writer, state: &mut State, meter: &Meter) -> Result<bool> {
    let Some(sweep) = &mut state.sweep else { return Ok(false) };
    loop {
        let keys = writer.documents.keys("", &sweep.after)?;
        if keys.is_empty() {
            state.sweep = None;
            return Ok(false);
        }
        for (key, _) in keys {
            match visit(writer, &key, sweep.is_urgent) {
                // It reads, but cannot be made to fit its row.
                Err(StorageError::Corrupt) => writer.documents.set_aside(&key)?,
                outcome => outcome?,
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
