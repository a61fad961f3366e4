//! The latest entries of a project's busy clusters, together in one row.
//!
//! Every analysis changes the rank and the counts of much the same clusters. In their own rows that would be billed
//! twice for each, once for the row and once for its place in the ranking. An entry here stands in for its cluster's
//! row until something other than an analysis saves the cluster, as the daily sweep does.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, value::RawValue};

use super::id_in;
use crate::{
    cluster::ClusterId,
    record::Product,
    storage::{Param, Result, Sql, StorageError},
};

/// The first to come have the places, and those are mostly the busiest. Every list reads them all.
const CAPACITY: usize = 128;
/// So that all of them fit in a row.
const MAX_ENTRY_BYTES: usize = 12_000;

/// A row of `cluster_index`, by column.
#[derive(Serialize, Deserialize)]
pub struct Row {
    pub columns: Map<String, Value>,
    /// These two are long, and no list needs them.
    pub profile: Option<Box<RawValue>>,
    pub rendered: Option<Box<RawValue>>,
}

impl Row {
    pub fn integer(&self, column: &str) -> i64 {
        self.columns.get(column).and_then(Value::as_i64).unwrap_or_default()
    }

    pub fn is_public(&self) -> bool {
        self.integer("public") != 0
    }

    pub fn text(&self, column: &str) -> &str {
        self.columns.get(column).and_then(Value::as_str).unwrap_or_default()
    }
}

pub struct Busy {
    pub product: Product,
    rows: BTreeMap<ClusterId, Row>,
    /// As it is stored.
    body: Vec<u8>,
    is_touched: bool,
}

impl Busy {
    /// If the row is damaged, its clusters have their earlier entries until they are next saved.
    pub fn load(sql: &dyn Sql, product: Product) -> Result<Self> {
        let body = sql.blob("SELECT entries FROM busy WHERE product = ?", &[Param::Text(product.name())])?;
        let body = body.unwrap_or_default();
        Ok(Self { product, rows: serde_json::from_slice(&body).unwrap_or_default(), body, is_touched: false })
    }

    pub fn get(&self, id: ClusterId) -> Option<&Row> {
        self.rows.get(&id)
    }

    pub fn rows(&self) -> impl Iterator<Item = (ClusterId, &Row)> {
        self.rows.iter().map(|(&id, row)| (id, row))
    }

    /// Replaces what is here of a cluster. Returns whether it now has a place.
    pub fn set(&mut self, id: ClusterId, row: Option<Row>) -> bool {
        self.is_touched = true;
        let had_a_place = self.rows.remove(&id).is_some();
        let fits = |row: &Row| serde_json::to_vec(row).is_ok_and(|body| body.len() <= MAX_ENTRY_BYTES);
        // Junk must not take every place.
        let places = |row: &Row| if row.is_public() { CAPACITY } else { CAPACITY / 4 };
        let row = row.filter(|row| (had_a_place || self.rows.len() < places(row)) && fits(row));
        row.map(|row| self.rows.insert(id, row)).is_some()
    }

    /// The clusters' ids, as JSON.
    pub fn ids(&self) -> String {
        format!("{:?}", self.rows.keys().map(|id| id.number()).collect::<Vec<_>>())
    }

    /// A subquery that gives the entries as a table, with the columns that `usage` mentions, and its parameter.
    pub fn as_table(&self, usage: &str) -> Option<(String, String)> {
        let words: HashSet<_> = usage.split(|c: char| !c.is_ascii_lowercase() && c != '_').collect();
        let names: Vec<_> =
            self.rows.values().next()?.columns.keys().filter(|it| words.contains(it.as_str())).collect();
        let values =
            self.rows().map(|(id, row)| (id.number(), Vec::from_iter(names.iter().map(|&it| row.columns.get(it)))));
        let columns: String = names
            .iter()
            .enumerate()
            .map(|(place, name)| format!(", json_extract(value, '$[1][{place}]') AS {name}"))
            .collect();
        Some((
            format!("(SELECT json_extract(value, '$[0]') AS id{columns} FROM json_each(?))"),
            serde_json::to_string(&values.collect::<Vec<_>>()).ok()?,
        ))
    }

    pub fn save(mut self, sql: &dyn Sql) -> Result<()> {
        if !self.is_touched {
            return Ok(());
        }
        if !self.rows.is_empty() {
            // Whoever meets a damaged document deletes its row, and may have done so since this was loaded.
            let present = "SELECT id FROM cluster_index WHERE id IN (SELECT value FROM json_each(?))";
            let present: HashSet<_> = sql.rows(present, &[Param::Text(&self.ids())], id_in)?.into_iter().collect();
            self.rows.retain(|id, _| present.contains(id));
        }
        let product = Param::Text(self.product.name());
        let body = if self.rows.is_empty() {
            Vec::new()
        } else {
            serde_json::to_vec(&self.rows).map_err(|_| StorageError::Corrupt)?
        };
        let put = "INSERT INTO busy VALUES (?, ?) ON CONFLICT (product) DO UPDATE SET entries = excluded.entries";
        match &body[..] {
            body if body == self.body => Ok(()),
            [] => sql.execute("DELETE FROM busy WHERE product = ?", &[product]),
            body => sql.execute(put, &[product, Param::Blob(body)]),
        }
    }
}
