//! The only lasting copy of the data: aggregates in SQLite, and the analysis that moves records into them.

mod analysis;
mod backlog;
mod backup;
mod clusters;
mod commit;
mod documents;
mod housekeeping;
mod queries;
mod schema;
mod seen;
mod set_aside;
mod state;

pub use analysis::Progress;
pub use backlog::Backlog;
pub use backup::{ImportError, SNAPSHOT_PREFIX};
pub use documents::Documents;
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
        self.transaction(|_| schema::migrate(self.sql))
    }

    pub fn documents(&self) -> Documents<'_> {
        Documents(self.sql)
    }

    pub fn transaction<T>(&self, work: impl FnOnce(Documents) -> Result<T>) -> Result<T> {
        let (mut work, mut output) = (Some(work), None);
        self.sql.transaction(&mut || {
            output = work.take().map(|work| work(self.documents())).transpose()?;
            Ok(())
        })?;
        output.ok_or(StorageError::Sql)
    }

    fn update_state(&self, change: impl FnOnce(&mut State)) -> Result<()> {
        self.transaction(|documents| {
            let mut state = documents.state()?;
            change(&mut state);
            documents.put(documents::Key::State, &state)
        })
    }
}
