//! The indexes of the clusters: a entry for each, and the cluster of each signature. Neither is in a backup.

use std::collections::{BTreeSet, HashMap};

use super::index_entry::IndexEntry;
use crate::{
    aggregate::Claim,
    cluster::{ClusterId, SignatureId, Status},
    record::{Hex64, Label, Product},
    storage::{Cell, Param, Result, Sql},
};

/// A search for candidates or for similar clusters looks at so many, strongest first.
const SEARCHED: i64 = 6_000;
const IDS_AT_A_TIME: usize = 2_000;
const RANK: &str = "score DESC, records DESC, serial";

/// Which clusters a reader may see, and which of those they asked for.
#[derive(Clone, Copy)]
pub struct IndexFilter<'a> {
    pub product: Product,
    pub min_sources: u32,
    pub shows_hidden: bool,
    pub status: Option<Status>,
    pub content_type: Option<&'a Label>,
}

/// A cluster that may be deleted to make room.
pub struct Waiting {
    pub id: ClusterId,
    pub claim: Claim,
}

#[derive(Clone, Copy)]
pub struct Index<'a>(pub(in crate::ledger) &'a dyn Sql);

fn id_in(row: &mut [Cell]) -> Option<ClusterId> {
    Some(ClusterId::of_number(row.first()?.integer()))
}

fn hex_in(cell: Option<&Cell>) -> Option<u64> {
    u64::from_str_radix(cell?.text(), 16).ok()
}

fn as_json(ids: impl Iterator<Item = SignatureId>) -> String {
    serde_json::to_string(&ids.map(SignatureId::number).collect::<Vec<_>>()).unwrap_or_default()
}

impl Index<'_> {
    /// Runs `SELECT {columns} FROM cards WHERE {filter} {rest}`. `rest` holds no text that a client chose.
    fn select<T>(
        self,
        columns: &str,
        filter: IndexFilter,
        rest: &str,
        read: impl Fn(&mut [Cell]) -> Option<T>,
    ) -> Result<Vec<T>> {
        let min_sources = Param::Integer(filter.min_sources.into());
        let mut condition = "product = ? AND sources >= ? AND hidden <= ?".to_owned();
        let mut params =
            vec![Param::Text(filter.product.name()), min_sources, Param::Integer(filter.shows_hidden.into())];
        if let Some(status) = filter.status {
            condition += " AND status = ?";
            params.push(Param::Text(status.name()));
        }
        if let Some(content_type) = filter.content_type {
            // Only named types match, or a filter would confirm a guess at a withheld one.
            condition += " AND EXISTS (SELECT 1 FROM json_each(content_types) WHERE key = ? AND value >= ?)";
            params.extend([Param::Text(content_type.as_str()), min_sources]);
        }
        self.0.rows(&format!("SELECT {columns} FROM cards WHERE {condition} {rest}"), &params, read)
    }

    pub fn count(self, filter: IndexFilter) -> Result<u64> {
        Ok(self.select("count(*)", filter, "", |row| Some(row.first()?.integer() as u64))?.pop().unwrap_or(0))
    }

    /// How many are public, and how many there are.
    pub fn count_among_all(self, filter: IndexFilter) -> Result<(u64, u64)> {
        let statement = "SELECT sum(sources >= ? AND NOT hidden), count(*) FROM cards WHERE product = ?";
        let params = [Param::Integer(filter.min_sources.into()), Param::Text(filter.product.name())];
        let read = |row: &mut [Cell]| Some((row.first()?.integer() as u64, row.get(1)?.integer() as u64));
        Ok(self.0.rows(statement, &params, read)?.pop().unwrap_or_default())
    }

    /// Best ranked first.
    pub fn page(self, filter: IndexFilter, offset: usize, limit: usize) -> Result<Vec<ClusterId>> {
        self.select("id", filter, &format!("ORDER BY {RANK} LIMIT {limit} OFFSET {offset}"), id_in)
    }

    /// Those with the latest entries in Atom.
    pub fn latest_events(self, filter: IndexFilter, limit: usize) -> Result<Vec<ClusterId>> {
        self.select("id", filter, &format!("AND event_at > 0 ORDER BY event_at DESC, serial DESC LIMIT {limit}"), id_in)
    }

    pub fn latest_fixes(self, filter: IndexFilter, limit: usize) -> Result<Vec<ClusterId>> {
        self.select("id", filter, &format!("AND fixed_at > 0 ORDER BY fixed_at DESC, serial DESC LIMIT {limit}"), id_in)
    }

    /// Each cluster with the lowest version that it names, best ranked first.
    pub fn first_versions(self, filter: IndexFilter) -> Result<Vec<(ClusterId, Label)>> {
        self.select("id, first_version", filter, &format!("ORDER BY {RANK}"), |row| {
            Some((id_in(row)?, Label::storable(row.get(1)?.text())?))
        })
    }

    /// Of the values that this reader may see.
    pub fn fingerprints(self, filter: IndexFilter) -> Result<Vec<(ClusterId, u64)>> {
        let columns = if filter.min_sources > 1 { "id, public_fingerprint" } else { "id, fingerprint" };
        let rest = format!("ORDER BY {RANK} LIMIT {SEARCHED}");
        self.select(columns, filter, &rest, |row| Some((id_in(row)?, hex_in(row.get(1))?)))
    }

    pub fn hidden(self, product: Product) -> Result<Vec<ClusterId>> {
        self.0.rows("SELECT id FROM cards WHERE product = ? AND hidden", &[Param::Text(product.name())], id_in)
    }

    /// How many clusters are kept, and how many are waiting.
    pub(in crate::ledger) fn census(self, product: Product) -> Result<(usize, usize)> {
        let statement = "SELECT sum(kept), sum(NOT kept) FROM cards WHERE product = ?";
        let read = |row: &mut [Cell]| Some((row.first()?.integer() as usize, row.get(1)?.integer() as usize));
        Ok(self.0.rows(statement, &[Param::Text(product.name())], read)?.pop().unwrap_or_default())
    }

    /// Weakest first.
    pub(in crate::ledger) fn waiting(self, product: Product) -> Result<Vec<Waiting>> {
        let statement =
            "SELECT id, networks, familiar FROM cards WHERE product = ? AND NOT kept ORDER BY sources, serial";
        self.0.rows(statement, &[Param::Text(product.name())], |row| {
            let claim = Claim { networks: hex_in(row.get(1))?, is_familiar: row.get(2)?.integer() != 0 };
            Some(Waiting { id: id_in(row)?, claim })
        })
    }

    /// Strongest first.
    pub(in crate::ledger) fn listings(self, product: Product) -> Result<Vec<(ClusterId, String)>> {
        let statement = "SELECT id, listing FROM cards WHERE product = ? AND listing <> 'null' \
                         ORDER BY sources DESC, records DESC, serial LIMIT ?";
        self.0.rows(statement, &[Param::Text(product.name()), Param::Integer(SEARCHED)], |row| {
            Some((id_in(row)?, row.get(1)?.text().to_owned()))
        })
    }

    pub(in crate::ledger) fn profile(self, id: ClusterId) -> Result<Option<Vec<u8>>> {
        self.0.blob("SELECT profile FROM cards WHERE id = ?", &[Param::Integer(id.number())])
    }

    /// Makes the tables anew and empty. A sweep fills them from the documents, so they need no migration.
    pub(in crate::ledger) fn reset(self) -> Result<()> {
        ["DELETE FROM cards", "DELETE FROM signatures"].into_iter().try_for_each(|it| self.0.execute(it, &[]))
    }

    pub(in crate::ledger) fn put(self, product: Product, entry: &IndexEntry) -> Result<()> {
        let json = |result: serde_json::Result<String>| result.unwrap_or_default();
        let hex = |number| Hex64(number).to_string();
        let (types, listing) =
            (json(serde_json::to_string(&entry.content_types)), json(serde_json::to_string(&entry.listing)));
        // Only a cluster with a listing is ever a candidate.
        let profile = entry.listing.as_ref().map(|_| json(serde_json::to_string(&entry.profile))).unwrap_or_default();
        let params = [
            Param::Integer(entry.id.number()),
            Param::Text(product.name()),
            Param::Integer((entry.score * 1e4).round() as i64),
            Param::Integer(entry.records as i64),
            Param::Integer(entry.serial as i64),
            Param::Integer(entry.sources.count().into()),
            Param::Integer(entry.is_hidden.into()),
            Param::Text(entry.status.name()),
            Param::Integer(entry.is_kept.into()),
            Param::Integer(entry.is_familiar.into()),
            Param::Text(&hex(entry.sources.networks())),
            Param::Integer(entry.last_event_at.unwrap_or_default().0 as i64),
            Param::Integer(entry.last_fixed_at.unwrap_or_default().0 as i64),
            Param::Text(entry.first_version.as_ref().map_or("", Label::as_str)),
            Param::Text(&types),
            Param::Text(&hex(entry.public_fingerprint)),
            Param::Text(&hex(entry.fingerprint)),
            Param::Text(&listing),
            Param::Blob(profile.as_bytes()),
        ];
        self.0.execute(
            "INSERT OR REPLACE INTO cards VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            &params,
        )
    }

    pub(in crate::ledger) fn delete(self, id: ClusterId) -> Result<()> {
        self.0.execute("DELETE FROM cards WHERE id = ?", &[Param::Integer(id.number())])
    }

    /// The cluster of each signature that has one.
    pub(in crate::ledger) fn homes(self, signatures: &[SignatureId]) -> Result<HashMap<SignatureId, ClusterId>> {
        let statement = "SELECT cluster, id FROM signatures WHERE id IN (SELECT value FROM json_each(?))";
        let mut homes = HashMap::new();
        for ids in signatures.chunks(IDS_AT_A_TIME) {
            let read = |row: &mut [Cell]| Some((SignatureId::of_number(row.get(1)?.integer()), id_in(row)?));
            homes.extend(self.0.rows(statement, &[Param::Text(&as_json(ids.iter().copied()))], read)?);
        }
        Ok(homes)
    }

    /// Follows a change in the signatures whose records go to a cluster.
    pub(in crate::ledger) fn reassign(
        self,
        id: ClusterId,
        before: &BTreeSet<SignatureId>,
        after: &BTreeSet<SignatureId>,
    ) -> Result<()> {
        let leave = "DELETE FROM signatures WHERE cluster = ? AND id IN (SELECT value FROM json_each(?))";
        let join = "INSERT OR REPLACE INTO signatures SELECT value, ? FROM json_each(?)";
        for (statement, signatures) in [(leave, before - after), (join, after - before)] {
            if !signatures.is_empty() {
                self.0.execute(
                    statement,
                    &[Param::Integer(id.number()), Param::Text(&as_json(signatures.into_iter()))],
                )?;
            }
        }
        Ok(())
    }
}
