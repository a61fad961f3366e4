//! Mends the withdrawals and the secret from their copies, and closes the ledger if a row and its copy are both lost.

use super::{
    documents::{COPIED, Documents, checksum},
    key::Key,
    queries::fits,
};
use crate::storage::{Cell, Param, Result};

/// Returns how many rows were damaged.
pub fn verify(documents: Documents) -> Result<u64> {
    let mut damaged = 0;
    for name in COPIED {
        let if_sound = |row: &mut [Cell]| match row {
            [Cell::Integer(sum), Cell::Blob(body)] if *sum == checksum(body) => Some(Some(std::mem::take(body))),
            _ => Some(None),
        };
        let key = [Param::Text(name)];
        let copy = documents.sql.rows("SELECT checksum, body FROM copies WHERE key = ?", &key, if_sound)?.pop();
        match (documents.get_raw(name)?, copy) {
            (None, None) => {}
            (Some(row), Some(Some(copy))) if row == copy => {}
            (_, Some(Some(copy))) => {
                damaged += 1;
                documents.put_raw(name, &copy)?;
            }
            // An upgrade or an import brings no copy.
            (Some(row), _) if Key::parse(name).is_some_and(|key| fits(key, &row)) => documents.put_raw(name, &row)?,
            _ => {
                damaged += 1;
                documents.put(Key::Lost, &true)?;
                documents.set_aside(name)?;
                documents.sql.execute("DELETE FROM copies WHERE key = ?", &key)?;
            }
        }
    }
    Ok(damaged)
}
