//! An import. Its rows are checked and staged as they arrive, and their tables take the place of the ledger's at the end.

use super::{
    export,
    rows::{ImportError, MANIFEST_KEY, Row, RowBatch},
    snapshot::SNAPSHOT_PREFIX,
    upload::{Piece, TABLES, Upload},
};
use crate::{
    aggregate::Withdrawals,
    alerts::Outbox,
    ledger::{
        Ledger,
        migrations::{FORMAT, begin_upgrade, triggers},
        store::{copies, documents::Documents, hidden, key::Key, leftovers, state::State},
    },
    storage::{ObjectStore, Result},
};

impl<O: ObjectStore> Ledger<'_, O> {
    fn upload(&self, id: i64) -> Result<Upload<'_>> {
        Upload::open(self.sql, id, self.runtime.now().day())
    }

    /// For each format from 1 up that the rows may have, the place of the first that is damaged in it.
    pub fn stage(&self, batch: RowBatch, lines: &[u8]) -> Result<Vec<Option<usize>>> {
        let formats = (1..=FORMAT).filter(|&format| batch.format.is_none_or(|known| known == format));
        let mut first_damaged = vec![None; FORMAT];
        self.transaction(|_| {
            let upload = self.upload(batch.upload)?;
            for (index, line) in lines.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()).enumerate() {
                let mut sound = None;
                for format in formats.clone() {
                    match (Row::read(batch.list, line, format), first_damaged.get_mut(format - 1)) {
                        (None, Some(first)) => *first = first.or(Some(index)),
                        (row, _) => sound = row,
                    }
                }
                sound.iter().try_for_each(|row| upload.add(row))?;
            }
            Ok(first_damaged)
        })
    }

    pub fn note_piece(&self, piece: Piece) -> Result<()> {
        self.transaction(|_| self.upload(piece.upload)?.note(piece))
    }

    pub fn discard_staged(&self, upload: i64) -> Result<()> {
        self.transaction(|documents| {
            self.upload(upload)?.discard(self.runtime)?;
            leftovers::clear(documents).map(drop)
        })
    }

    /// Restores all of an upload or none of it. Returns the number of documents. The index must be whole.
    pub async fn restore(&self, last: Piece, replaces: bool) -> Result<u64, ImportError> {
        let check = |documents: Documents| {
            let (upload, is_empty) = (self.upload(last.upload)?, documents.is_empty()?);
            match upload.count("documents")? {
                _ if !is_empty && !replaces => Err(ImportError::NotEmpty),
                // Replacing data with nothing is never what was meant.
                0 if !is_empty => Err(ImportError::NotAnExport),
                _ if !upload.is_whole(last)? => Err(ImportError::Incomplete),
                count => Ok((upload, count)),
            }
        };
        if !self.documents().is_empty()? {
            self.transaction(check)?;
            let now_ms = self.runtime.now_ms();
            self.snapshot(&format!("{SNAPSHOT_PREFIX}{}.before-import-{now_ms}.json.gz", self.runtime.now().day()))
                .await?;
        }
        self.transaction(|documents| {
            let (upload, restored) = check(documents)?;
            self.replace(documents, upload, last.format, replaces)?;
            upload.finish(restored)?;
            leftovers::clear(documents)?;
            Ok(restored)
        })
    }

    /// What was withdrawn or hidden since the backup stays so, and alerts that are queued stay queued.
    fn replace(&self, documents: Documents, upload: Upload, format: usize, replaces: bool) -> Result<()> {
        copies::verify(documents)?;
        let (before, mut outbox) = (documents.state()?, documents.outbox()?);
        let withdrawn: Withdrawals = documents.get_or_default(Key::Withdrawals)?;
        let (hidden, is_closed) = (hidden::list(documents)?, documents.is_closed()?);

        self.swap_tables(upload)?;
        documents.delete_raw(MANIFEST_KEY)?;
        begin_upgrade(documents, format)?;
        copies::verify(documents)?;

        documents.update(Key::Withdrawals, |all: &mut Withdrawals| all.merge(withdrawn))?;
        hidden::keep(documents, hidden)?;
        if is_closed {
            documents.put(Key::Lost, &true)?;
        }
        if self.settings.webhook.is_some() && !documents.is_empty()? {
            outbox.add_restore(self.runtime);
        }
        documents.update(Key::Outbox, |stored: &mut Outbox| *stored = outbox)?;
        documents.update(Key::State, |state: &mut State| {
            // A slice that is under way must not commit on top of this.
            state.epoch = state.epoch.max(before.epoch).saturating_add(1);
            (state.suspects, state.housekept_on, state.sweep, state.indexed_for) = Default::default();
            (state.snapshot_on, state.snapshot_tried_at) = (before.snapshot_on.filter(|_| replaces), None);
        })
    }

    /// It renames them, which takes no longer for a large ledger.
    fn swap_tables(&self, upload: Upload) -> Result<()> {
        export::abandon_all(self.sql)?;
        self.index().reset()?;
        self.sql.execute("DELETE FROM copies", &[])?;
        for name in triggers().filter_map(|statement| statement.split(' ').nth(2)) {
            self.sql.execute(&format!("DROP TRIGGER {name}"), &[])?;
        }
        for (name, _) in TABLES {
            leftovers::discard(self.sql, name, self.runtime)?;
            self.sql.execute(&format!("ALTER TABLE {} RENAME TO {name}", upload.table(name)), &[])?;
        }
        triggers().try_for_each(|statement| self.sql.execute(statement, &[]))
    }
}
