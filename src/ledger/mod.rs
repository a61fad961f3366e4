//! The only lasting copy of the data: aggregates in SQLite, and the analysis that moves records into them.

mod analysis;
mod backup;
mod curation;
mod housekeeping;
mod migrations;
mod store;
mod sweep;

pub use analysis::{Backlog, Progress};
pub use backup::{ExportCursor, ImportError, Piece, RowBatch, RowList, SNAPSHOT_PREFIX};
pub use curation::{Change, CurationError, Erased};
pub use migrations::FORMAT;
pub use store::{documents::Documents, index::Index, state::State};

use crate::{
    aggregate::LossReport,
    alerts::Outbox,
    runtime::Runtime,
    settings::Settings,
    storage::{Result, Sql, StorageError},
};
use store::key::Key;

pub struct Ledger<'a, O> {
    pub sql: &'a dyn Sql,
    pub objects: &'a O,
    pub runtime: &'a dyn Runtime,
    pub settings: &'a Settings,
}

impl<O> Ledger<'_, O> {
    /// Creates or migrates the tables. Call it before anything else.
    pub fn open(&self) -> Result<()> {
        self.transaction(migrations::migrate)
    }

    pub fn documents(&self) -> Documents<'_> {
        Documents { sql: self.sql, today: self.runtime.now().day() }
    }

    pub fn index(&self) -> Index<'_> {
        Index::new(self.sql)
    }

    /// Commits all of `work` or, if it fails for any reason, none.
    fn transaction<T, E: From<StorageError>>(&self, work: impl FnOnce(Documents) -> Result<T, E>) -> Result<T, E> {
        let (mut work, mut outcome) = (Some(work), None);
        let committed = self.sql.transaction(&mut || {
            outcome = work.take().map(|work| work(self.documents()));
            if matches!(outcome, Some(Ok(_))) { Ok(()) } else { Err(StorageError::Sql) }
        });
        match (outcome, committed) {
            (Some(Err(error)), _) => Err(error),
            (Some(Ok(output)), Ok(())) => Ok(output),
            _ => Err(StorageError::Sql.into()),
        }
    }

    pub fn add_losses(&self, report: LossReport) -> Result<()> {
        self.transaction(|documents| documents.update(Key::Losses, |all: &mut LossReport| all.merge(report)))
    }

    pub fn update_outbox<T>(&self, change: impl FnOnce(&mut Outbox) -> T) -> Result<T> {
        self.transaction(|documents| documents.update(Key::Outbox, change))
    }

    fn update_state<T>(&self, change: impl FnOnce(&mut State) -> T) -> Result<T> {
        self.transaction(|documents| documents.update(Key::State, change))
    }
}
