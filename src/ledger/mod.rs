//! The only lasting copy of the data: aggregates in SQLite, and the analysis that moves records into them.

mod analysis;
mod backlog;
mod cards;
mod clusters;
mod commit;
mod count;
mod curation;
mod documents;
mod export;
mod housekeeping;
mod import;
mod key;
mod losses;
mod outbox;
mod placement;
mod queries;
mod room;
mod schema;
mod seen;
mod selection;
mod set_aside;
mod snapshot;
mod state;
mod trial;
mod upgrade;
mod writer;

pub use backlog::Backlog;
pub use cards::{CardFilter, Cards};
pub use commit::Progress;
pub use curation::CurationError;
pub use documents::Documents;
pub use export::ExportCursor;
pub use import::{ImportError, RowBatch, RowList};
pub use losses::{LossReport, Losses};
pub use outbox::{Announcement, Message, News, Outbox, Subject};
pub use schema::FORMAT;
pub use snapshot::SNAPSHOT_PREFIX;
pub use state::{ParameterChange, State};

use crate::{
    runtime::Runtime,
    settings::Settings,
    storage::{Result, Sql, StorageError},
};

pub struct Ledger<'a, O> {
    pub sql: &'a dyn Sql,
    pub objects: &'a O,
    pub runtime: &'a dyn Runtime,
    pub settings: &'a Settings,
}

impl<O> Ledger<'_, O> {
    /// Creates or migrates the tables. Call it before anything else.
    pub fn open(&self) -> Result<()> {
        self.transaction(schema::migrate)
    }

    pub fn documents(&self) -> Documents<'_> {
        Documents { sql: self.sql, today: self.runtime.now().day() }
    }

    pub fn cards(&self) -> Cards<'_> {
        Cards(self.sql)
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

    fn update_state<T>(&self, change: impl FnOnce(&mut State) -> T) -> Result<T> {
        self.transaction(|documents| documents.update(key::Key::State, change))
    }
}
