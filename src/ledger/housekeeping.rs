//! The work that comes before reads and analysis, and the work that goes on beside them, each a step at a time.

use super::{
    Ledger,
    backup::{export, upload},
    migrations::continue_upgrade,
    store::{
        copies, hidden,
        key::Key,
        leftovers,
        meter::Meter,
        seen::DEDUPE_DAYS,
        set_aside,
        state::{State, index_settings},
    },
};
use crate::{
    record::Day,
    runtime::{Level, log},
    storage::Result,
};

impl<O> Ledger<'_, O> {
    /// Takes one step of an upgrade, or of building the index for these settings. Returns whether neither has more.
    pub fn catch_up(&self) -> Result<bool> {
        let rows = copies::verify(self.documents())?;
        if rows > 0 {
            log(self.runtime, Level::Error, "rows_damaged", None, &[("rows", rows)]);
        }
        let state = self.documents().state()?;
        if state.is_indexed_for(self.settings) {
            return Ok(true);
        }
        let (meter, wanted) = (&Meter::new(self.sql), Some(index_settings(self.settings)));
        if state.indexed_for != wanted {
            if !self.metered_by(meter).transaction(|documents| continue_upgrade(documents, meter))? {
                return Ok(false);
            }
            self.metered_by(meter).transaction(|documents| {
                hidden::keep(documents, hidden::list(documents)?)?;
                export::abandon_all(self.sql)?;
                self.index().reset()?;
                documents.update(Key::State, |state: &mut State| {
                    state.indexed_for = wanted;
                    state.restart_sweep().is_urgent = true;
                })
            })?;
        }
        self.sweep(meter)?;
        Ok(self.documents().state()?.is_indexed_for(self.settings))
    }

    /// Whether clusters may be read for the public as things stand.
    pub fn can_publish(&self) -> Result<bool> {
        Ok(self.documents().state()?.is_indexed_for(self.settings) && !self.documents().is_closed()?)
    }

    /// Goes on without the withdrawals or the secret that were lost.
    pub fn resume(&self) -> Result<()> {
        self.documents().delete(Key::Lost)
    }

    /// Takes one step, if withdrawn values are being erased. Returns whether all are gone.
    pub fn erase(&self) -> Result<bool> {
        if self.documents().state()?.is_erasing() {
            self.sweep(&Meter::new(self.sql))?;
        }
        Ok(!self.documents().state()?.is_erasing())
    }

    /// Starts what is due, and takes one step of each job. Returns whether more remains.
    ///
    /// A job that fails is tried again by the next slice, and stops no other.
    pub(super) fn keep_house(&self, oldest_waiting: Day) -> bool {
        let has_more = |outcome: Result<bool>| {
            outcome.unwrap_or_else(|error| {
                log(self.runtime, Level::Error, "expiry_failed", Some(error.code()), &[]);
                false
            })
        };
        has_more(self.start_what_is_due(oldest_waiting).map(|()| false));
        has_more(self.documents().state().map(|state| {
            let is_clearing = state.has_leftovers && has_more(self.transaction(leftovers::clear));
            let is_sweeping = state.sweep.is_some() && has_more(self.sweep(&Meter::new(self.sql)));
            is_clearing || is_sweeping
        }))
    }

    /// A sweep is due once a day, and when a setting has changed.
    fn start_what_is_due(&self, oldest_waiting: Day) -> Result<()> {
        let (now, today) = (self.runtime.now(), self.runtime.now().day());
        self.transaction(|documents| {
            documents.update(Key::State, |state: &mut State| {
                state.has_leftovers |= export::abandon_idle(self.sql, now)?;
                if state.housekept_on != Some(today) || !state.has_parameters_of(self.settings) {
                    set_aside::forget_gone(self.sql, today)?;
                    upload::abandon_before(self.sql, today.minus(1), self.runtime)?;
                    // The week runs from the oldest record still waiting, so that a late analysis knows its copies.
                    state.hashes_kept_from = oldest_waiting.min(today).minus(DEDUPE_DAYS);
                    (state.housekept_on, state.has_leftovers) = (Some(today), true);
                    state.adopt_parameters(self.settings, now);
                    let sweep = state.sweep.get_or_insert_default();
                    sweep.goes_again = !sweep.after.is_empty();
                }
                Ok(())
            })?
        })
    }
}
