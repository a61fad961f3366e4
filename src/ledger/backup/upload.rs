//! An import while it arrives: its rows, in tables like the ledger's, and what shows whether all of them have come.
//!
//! Pieces may be repeated, reordered or lost. Numbered ones are simply counted. Without numbers, the export's manifest
//! says how many rows there are. An older export has none, and is checked for the rows that belong together.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::rows::{MANIFEST_KEY, Manifest, Row};
use crate::{
    ledger::store::{
        documents::{decode, encode},
        leftovers,
    },
    record::Day,
    runtime::Runtime,
    storage::{Param, Result, Sql},
};

const FIRST_FORMAT_WITH_MANIFEST: usize = 3;
/// The ledger's tables that an import replaces, with their columns.
pub const TABLES: [(&str, &str); 2] = [
    ("documents", "key TEXT PRIMARY KEY, body BLOB NOT NULL"),
    ("seen", "id INTEGER PRIMARY KEY, hashes BLOB NOT NULL"),
];

/// One request of an import, all of whose rows are staged.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Piece {
    /// Negative if the client named none, so that the request is the whole import.
    pub upload: i64,
    pub format: usize,
    /// Its place among the pieces, from 0, if the client said.
    #[serde(default)]
    pub number: Option<u32>,
}

/// What is remembered of an upload, for a day or two.
#[derive(Clone, Default, Serialize, Deserialize)]
struct History {
    numbers: BTreeSet<u32>,
    formats: BTreeSet<usize>,
    /// Rows were discarded, after a piece failed.
    has_failed: bool,
    /// The documents that it restored, if it has been finished before.
    restored: u64,
}

#[derive(Clone, Copy)]
pub struct Upload<'a> {
    sql: &'a dyn Sql,
    id: i64,
    today: Day,
}

/// Discards the uploads that nothing has been added to since before `day`.
pub fn abandon_before(sql: &dyn Sql, day: Day, runtime: &dyn Runtime) -> Result<()> {
    let idle = "DELETE FROM uploads WHERE touched_on < ? RETURNING id";
    for id in sql.rows(idle, &[Param::Integer(day.0.into())], |row| Some(row.first()?.integer()))? {
        Upload { sql, id, today: day }.discard_tables(runtime)?;
    }
    Ok(())
}

impl<'a> Upload<'a> {
    /// Call it in a transaction.
    pub fn open(sql: &'a dyn Sql, id: i64, today: Day) -> Result<Self> {
        let upload = Self { sql, id, today };
        upload.make_tables()?;
        upload.update(|_| ()).map(|()| upload)
    }

    pub fn table(self, name: &str) -> String {
        format!("staged_{name}_{:x}", self.id)
    }

    fn make_tables(self) -> Result<()> {
        let make = |(name, columns)| format!("CREATE TABLE IF NOT EXISTS {} ({columns})", self.table(name));
        TABLES.into_iter().try_for_each(|table| self.sql.execute(&make(table), &[]))
    }

    fn discard_tables(self, runtime: &dyn Runtime) -> Result<()> {
        self.make_tables()?;
        TABLES.into_iter().try_for_each(|(name, _)| leftovers::discard(self.sql, &self.table(name), runtime))
    }

    fn update<T>(self, change: impl FnOnce(&mut History) -> T) -> Result<T> {
        let id = Param::Integer(self.id);
        let stored = self.sql.blob("SELECT body FROM uploads WHERE id = ?", &[id])?;
        let damaged = || History { has_failed: true, ..History::default() };
        let mut history = stored.map_or_else(History::default, |body| decode(&body).unwrap_or_else(|_| damaged()));
        let output = change(&mut history);
        let row = [id, Param::Integer(self.today.0.into()), Param::Blob(&encode(&history)?)];
        self.sql.execute("INSERT OR REPLACE INTO uploads VALUES (?, ?, ?)", &row).map(|()| output)
    }

    pub fn add(self, row: &Row) -> Result<()> {
        let (table, row) = match row {
            Row::Document(key, body) => ("documents", [Param::Text(key), Param::Blob(body)]),
            Row::Seen(id, hashes) => ("seen", [Param::Integer(*id), Param::Blob(hashes)]),
        };
        self.sql.execute(&format!("INSERT OR REPLACE INTO {} VALUES (?, ?)", self.table(table)), &row)
    }

    pub fn note(self, piece: Piece) -> Result<()> {
        self.update(|history| {
            history.numbers.extend(piece.number);
            history.formats.insert(piece.format);
        })
    }

    pub fn discard(self, runtime: &dyn Runtime) -> Result<()> {
        self.discard_tables(runtime)?;
        self.end(|before| History { has_failed: true, restored: before.restored, ..History::default() })
    }

    /// Its tables have become the ledger's.
    pub fn finish(self, restored: u64) -> Result<()> {
        self.end(|_| History { restored, ..History::default() })
    }

    fn end(self, remembered: impl FnOnce(&History) -> History) -> Result<()> {
        if self.id < 0 {
            return self.sql.execute("DELETE FROM uploads WHERE id = ?", &[Param::Integer(self.id)]);
        }
        self.update(|history| *history = remembered(history))
    }

    pub fn count(self, name: &str) -> Result<u64> {
        Ok(self.sql.number(&format!("SELECT count(*) FROM {}", self.table(name)), &[])? as u64)
    }

    fn document<T: for<'de> Deserialize<'de>>(self, key: &str) -> Result<Option<T>> {
        let statement = format!("SELECT body FROM {} WHERE key = ?", self.table("documents"));
        Ok(self.sql.blob(&statement, &[Param::Text(key)])?.and_then(|body| decode(&body).ok()))
    }

    /// Whether every piece up to this last one has come.
    pub fn is_whole(self, last: Piece) -> Result<bool> {
        self.note(last)?;
        let History { numbers, formats, has_failed, restored } = self.update(|history| history.clone())?;
        if self.id < 0 || formats.len() > 1 {
            return Ok(self.id < 0);
        }
        if let Some(number) = last.number.filter(|_| !has_failed) {
            return Ok(numbers.into_iter().eq(0..=number));
        }
        let documents = self.count("documents")?;
        if last.format >= FIRST_FORMAT_WITH_MANIFEST {
            let (manifest, seen) = (self.document::<Manifest>(MANIFEST_KEY)?, self.count("seen")?);
            return Ok(manifest.is_some_and(|it| documents > it.documents && seen >= it.seen));
        }
        Ok(!has_failed && documents >= restored && (documents == 0 || self.holds_together()?))
    }

    /// Rows come in the order of their keys, so a lost piece takes some clusters and leaves their quarterly summaries,
    /// or takes the state or the totals. A row that was damaged counts as there.
    fn holds_together(self) -> Result<bool> {
        let table = self.table("documents");
        let damaged =
            format!("SELECT substr(key, 9 + instr(substr(key, 9), '/')) FROM {table} WHERE key GLOB 'damaged/*'");
        let lacks = |wanted: &str, rows: &str| {
            let missing =
                format!("NOT EXISTS (SELECT 1 FROM {table} WHERE key = wanted) AND wanted NOT IN ({damaged})");
            let any = format!(
                "SELECT count(*) FROM (SELECT 1 FROM (SELECT {wanted} AS wanted {rows}) WHERE {missing} LIMIT 1)"
            );
            self.sql.number(&any, &[]).map(|count| count > 0)
        };
        let under = |folder: &str| format!("FROM {table} WHERE key GLOB '{folder}/*'");
        // `part/<product>/2026-Q4/<id>` and `cluster/<product>/<id>`, with ids of 12 digits.
        let cluster_of_part = "'cluster/' || substr(key, 6, length(key) - 25) || substr(key, -12)";
        let totals_of_cluster = "'totals/' || substr(key, 9, length(key) - 21)";
        let made_clusters =
            self.document::<Value>("state")?.is_some_and(|it| it.get("clusters_made").is_some_and(|n| n != 0));
        let has_clusters = format!("SELECT count(*) FROM (SELECT 1 {} UNION ALL {damaged} LIMIT 1)", under("cluster"));
        Ok(!lacks("'state'", "")?
            && !lacks(cluster_of_part, &under("part"))?
            && !lacks(totals_of_cluster, &under("cluster"))?
            && (!made_clusters || self.sql.number(&has_clusters, &[])? > 0))
    }
}
