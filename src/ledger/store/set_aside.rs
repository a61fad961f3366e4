//! Raw objects that could not be read. They stay in R2 until they expire, and are tried again each day, since a later
//! release may read them.

use std::collections::HashMap;

use crate::{
    record::Day,
    storage::{Cell, Param, Result, Sql, StorageError},
};

/// Each key with the day it was last tried.
pub fn load(sql: &dyn Sql) -> Result<HashMap<String, Day>> {
    let mut keys = HashMap::new();
    sql.query("SELECT key, tried_on FROM set_aside", &[], &mut |row| {
        let [Cell::Text(key), Cell::Integer(day)] = row else { return Err(StorageError::Corrupt) };
        keys.insert(std::mem::take(key), Day(*day as u32));
        Ok(())
    })?;
    Ok(keys)
}

pub fn add(sql: &dyn Sql, key: &str, today: Day) -> Result<()> {
    sql.execute("INSERT OR REPLACE INTO set_aside VALUES (?, ?)", &[Param::Text(key), Param::Integer(today.0.into())])
}

/// A key that was not tried again yesterday has no object any more.
pub fn forget_gone(sql: &dyn Sql, today: Day) -> Result<()> {
    sql.execute("DELETE FROM set_aside WHERE tried_on < ?", &[Param::Integer(today.minus(1).0.into())])
}
