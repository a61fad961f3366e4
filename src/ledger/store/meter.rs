//! Estimates the time that work takes from the SQL that it runs, because in production the clock stands still meanwhile.

use std::cell::Cell as Counter;

use crate::{
    ledger::Ledger,
    storage::{Cell, Param, Result, Sql, StorageError},
};

/// What one step of a sweep or an upgrade may take.
pub const STEP_MICROS: usize = 300_000;

const STATEMENT_MICROS: usize = 40;
const ROW_MICROS: usize = 3;
/// A document that is read or written is also parsed, tidied or encoded. Other rows are only copied.
const DOCUMENT_BYTES_A_MICRO: usize = 20;
/// An analysis opens a cluster only after weighing every candidate, which runs no SQL.
const NEW_CLUSTER_MICROS: usize = 700;
/// The most that an analysis is charged for one document. A large one is of a busy cluster, which a slice with fewer
/// records would rewrite too. At this price a slice reaches about as many clusters as the smallest slice can.
const ANALYSIS_DOCUMENT_MICROS: usize = 800;

pub struct Meter<'a> {
    sql: &'a dyn Sql,
    micros: Counter<usize>,
    /// Past this, every statement fails.
    limit: usize,
    new_cluster_micros: usize,
    max_document_micros: usize,
}

impl<'a> Meter<'a> {
    pub fn new(sql: &'a dyn Sql) -> Self {
        Self { sql, micros: Counter::new(0), limit: usize::MAX, new_cluster_micros: 0, max_document_micros: usize::MAX }
    }

    pub fn for_analysis(sql: &'a dyn Sql, limit: usize) -> Self {
        Self {
            limit,
            new_cluster_micros: NEW_CLUSTER_MICROS,
            max_document_micros: ANALYSIS_DOCUMENT_MICROS,
            ..Self::new(sql)
        }
    }

    pub fn micros(&self) -> usize {
        self.micros.get()
    }

    pub fn has_had_a_step(&self) -> bool {
        self.micros() >= STEP_MICROS
    }

    pub fn is_past_limit(&self) -> bool {
        self.micros() > self.limit
    }

    fn add(&self, micros: usize) {
        self.micros.update(|sum| sum.saturating_add(micros));
    }
}

impl Sql for Meter<'_> {
    fn query(&self, statement: &str, params: &[Param], row: &mut dyn FnMut(&mut [Cell]) -> Result<()>) -> Result<()> {
        if self.is_past_limit() {
            return Err(StorageError::Sql);
        }
        let most = if statement.contains("documents") { self.max_document_micros } else { 0 };
        let cost = |bytes: &[u8]| most.min(bytes.len() / DOCUMENT_BYTES_A_MICRO);
        let written = params.iter().map(|param| if let Param::Blob(bytes) = param { cost(bytes) } else { 0 });
        self.add(STATEMENT_MICROS + written.sum::<usize>());
        if statement.starts_with("INSERT INTO cluster_index") {
            self.add(self.new_cluster_micros);
        }
        self.sql.query(statement, params, &mut |cells| {
            let read = cells.iter().map(|cell| if let Cell::Blob(bytes) = cell { cost(bytes) } else { 0 });
            self.add(ROW_MICROS + read.sum::<usize>());
            row(cells)
        })
    }

    fn transaction(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        self.sql.transaction(work)
    }
}

impl<'a, O> Ledger<'a, O> {
    pub(in crate::ledger) fn metered_by(&self, meter: &'a Meter) -> Self {
        Self { sql: meter, ..*self }
    }
}
