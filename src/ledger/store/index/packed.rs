//! A map from hashes to numbers, kept many to a row, since a slice changes hundreds and each row written is billed.
//!
//! A row holds, in order, the keys that are above the row before it and at most its `last`.

use std::{cell::RefCell, collections::HashMap};

use crate::storage::{Cell, Param, Result, Sql};

/// No id or term is larger, or below 0.
const LAST_KEY: i64 = (1 << 52) - 1;
/// A row with more is divided.
const PAIRS_A_ROW: usize = 2_048;

type Pair = [[u8; 8]; 2];

#[derive(Clone, Copy)]
pub enum Change {
    Set(i64),
    /// Removes the key if it still has this value.
    Unset(i64),
    /// A key that comes to 0 is removed, or it would tell that a withdrawn value had been here.
    Add(i64),
}

impl Change {
    fn apply(self, value: Option<i64>) -> Option<i64> {
        match self {
            Self::Set(new) => Some(new),
            Self::Unset(old) => value.filter(|&value| value != old),
            Self::Add(more) => Some(value.unwrap_or(0).saturating_add(more)).filter(|&sum| sum != 0),
        }
    }
}

fn read(&pair: &Pair) -> (i64, i64) {
    pair.map(i64::from_le_bytes).into()
}

fn pairs_in(body: &[u8]) -> &[Pair] {
    body.as_chunks().0.as_chunks().0
}

/// Changes are read back at once, and stored by [`Packed::save`].
pub struct Packed<'a> {
    sql: &'a dyn Sql,
    table: &'static str,
    unsaved: RefCell<Vec<(i64, Change)>>,
}

impl<'a> Packed<'a> {
    pub fn new(sql: &'a dyn Sql, table: &'static str) -> Self {
        Self { sql, table, unsaved: RefCell::default() }
    }

    pub fn change(&self, keys: impl Iterator<Item = i64>, change: Change) {
        self.unsaved.borrow_mut().extend(keys.filter(|key| (0..=LAST_KEY).contains(key)).map(|key| (key, change)));
    }

    /// Visits each row that some of the items belong in, with its `last` and those items. They are sorted by key.
    fn each_row<T>(
        &self,
        mut items: &[T],
        key: impl Fn(&T) -> i64,
        mut visit: impl FnMut(i64, &[Pair], &[T]) -> Result<()>,
    ) -> Result<()> {
        let statement = format!("SELECT last, pairs FROM {} WHERE last >= ? ORDER BY last LIMIT 1", self.table);
        let take = |row: &mut [Cell]| match row {
            [Cell::Integer(last), Cell::Blob(body)] => Some((*last, std::mem::take(body))),
            _ => None,
        };
        while let Some(first) = items.first() {
            let row = self.sql.rows(&statement, &[Param::Integer(key(first))], take)?.pop();
            let (last, body) = row.unwrap_or((LAST_KEY, Vec::new()));
            let (these, rest) = items.split_at(items.partition_point(|item| key(item) <= last).max(1));
            visit(last, pairs_in(&body), these)?;
            items = rest;
        }
        Ok(())
    }

    /// The value of each key that has one.
    pub fn get(&self, keys: impl IntoIterator<Item = i64>) -> Result<HashMap<i64, i64>> {
        let (mut keys, mut values) = (Vec::from_iter(keys), HashMap::new());
        keys.sort_unstable();
        self.each_row(
            &keys,
            |&key| key,
            |_, pairs, keys| {
                let find = |key| pairs.get(pairs.binary_search_by_key(key, |pair| read(pair).0).ok()?).map(read);
                values.extend(keys.iter().filter_map(find));
                Ok(())
            },
        )?;
        for &(key, change) in self.unsaved.borrow().iter().filter(|(key, _)| keys.binary_search(key).is_ok()) {
            let value = change.apply(values.remove(&key));
            values.extend(value.map(|value| (key, value)));
        }
        Ok(values)
    }

    /// Visits every key and its value.
    pub fn each(&self, mut visit: impl FnMut(i64, i64)) -> Result<()> {
        self.save()?;
        self.sql.query(&format!("SELECT pairs FROM {}", self.table), &[], &mut |row| {
            if let [Cell::Blob(body)] = row {
                pairs_in(body).iter().map(read).for_each(|(key, value)| visit(key, value));
            }
            Ok(())
        })
    }

    pub fn save(&self) -> Result<()> {
        let mut changes = self.unsaved.take();
        changes.sort_by_key(|&(key, _)| key);
        self.each_row(
            &changes,
            |&(key, _)| key,
            |last, before, changes| {
                let after = changed(before, changes);
                if after == before { Ok(()) } else { self.write(last, &after) }
            },
        )
    }

    fn write(&self, last: i64, pairs: &[Pair]) -> Result<()> {
        let (low, high) = pairs.split_at(pairs.len() / 2);
        if let (true, Some(below), Some(above)) = (pairs.len() > PAIRS_A_ROW, low.last(), high.first()) {
            // Just under the roundest number between the halves, so that it keeps no key that is later removed.
            let shift = (read(below).0 ^ read(above).0).checked_ilog2().unwrap_or(0);
            self.write((read(above).0 >> shift << shift).saturating_sub(1), low)?;
            return self.write(last, high);
        }
        if pairs.is_empty() {
            return self.sql.execute(&format!("DELETE FROM {} WHERE last = ?", self.table), &[Param::Integer(last)]);
        }
        let statement =
            format!("INSERT INTO {} VALUES (?, ?) ON CONFLICT (last) DO UPDATE SET pairs = excluded.pairs", self.table);
        self.sql.execute(&statement, &[Param::Integer(last), Param::Blob(pairs.as_flattened().as_flattened())])
    }
}

/// Both are sorted by key.
fn changed(mut before: &[Pair], changes: &[(i64, Change)]) -> Vec<Pair> {
    let mut after = Vec::with_capacity(before.len() + changes.len());
    for of_key in changes.chunk_by(|a, b| a.0 == b.0) {
        let Some(&(key, _)) = of_key.first() else { continue };
        let (lower, rest) = before.split_at(before.partition_point(|pair| read(pair).0 < key));
        let (own, higher) = rest.split_at(rest.partition_point(|pair| read(pair).0 == key));
        let value = of_key.iter().fold(own.first().map(|pair| read(pair).1), |value, (_, change)| change.apply(value));
        after.extend(lower);
        after.extend(value.map(|value| [key, value].map(i64::to_le_bytes)));
        before = higher;
    }
    after.extend(before);
    after
}
