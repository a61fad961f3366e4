//! The index of the clusters, so that listing, counting and searching need not read them. It is in no backup.
//!
//! It holds what is public under the settings in force, and a sweep builds it again when those change.

mod entry;
mod list;
mod terms;

pub use entry::IndexEntry;

use std::collections::{BTreeSet, HashMap};

use crate::{
    aggregate::Claim,
    cluster::{ClusterId, SignatureId},
    record::{Day, Product, stable_hash},
    storage::{Cell, Param, Result, Sql},
};
use terms::Terms;

const FOR_CHECKSUM: u64 = 9;
/// A search for candidates or for similar clusters looks at so many, strongest first.
const SEARCHED: i64 = 6_000;
const IDS_AT_A_TIME: usize = 2_000;

const TABLES: [&str; 11] = [
    "DROP TABLE IF EXISTS cards",
    "DROP TABLE IF EXISTS signatures",
    "DROP TABLE IF EXISTS cluster_index",
    "DROP TABLE IF EXISTS postings",
    "DROP TABLE IF EXISTS term_counts",
    "CREATE TABLE signatures (id INTEGER PRIMARY KEY, cluster INTEGER NOT NULL)",
    // The long columns come last, where a scan need not read them.
    "CREATE TABLE cluster_index (id INTEGER PRIMARY KEY, product TEXT, serial INTEGER, public INTEGER, rank INTEGER, \
     title TEXT, checksum INTEGER, records INTEGER, recent INTEGER, sources INTEGER, hidden INTEGER, private INTEGER, \
     unfiled INTEGER, kept INTEGER, decided INTEGER, \
     familiar INTEGER, status TEXT, networks TEXT, event_at INTEGER, fixed_at INTEGER, \
     first_seen INTEGER, last_seen INTEGER, last_received INTEGER, public_fingerprint TEXT, fingerprint TEXT, \
     public_version TEXT, version TEXT, listing TEXT, public_words TEXT, words TEXT, filters TEXT, terms TEXT, \
     profile BLOB, rendered_for TEXT, rendered TEXT)",
    "CREATE INDEX clusters_by_rank ON cluster_index (product, public, rank DESC, serial)",
    "CREATE INDEX clusters_by_title ON cluster_index (product, title, public DESC, serial)",
    "CREATE TABLE postings (term INTEGER, cluster INTEGER, PRIMARY KEY (term, cluster)) WITHOUT ROWID",
    "CREATE TABLE term_counts (term INTEGER PRIMARY KEY, clusters INTEGER NOT NULL)",
];

#[derive(Clone, Copy)]
pub struct Index<'a>(pub(in crate::ledger) &'a dyn Sql);

/// How one cluster stands.
pub struct Standing {
    pub product: Product,
    pub is_hidden: bool,
    /// Whether a merge brought it signatures that are not public.
    pub has_private: bool,
    /// Whether its own row holds part of a quarter.
    pub has_unfiled: bool,
    /// Whether another comes before it among those with its title: the public ones first, and then the oldest.
    pub shares_title: bool,
}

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
    /// Makes the tables anew and empty. A sweep fills them from the documents, so they need no migration.
    pub(in crate::ledger) fn reset(self) -> Result<()> {
        TABLES.into_iter().try_for_each(|statement| self.0.execute(statement, &[]))
    }

    pub fn standing(self, id: ClusterId) -> Result<Option<Standing>> {
        let statement = "SELECT product, hidden, private, unfiled, id <> (SELECT id FROM cluster_index \
                         WHERE product = own.product AND title = own.title ORDER BY public DESC, serial LIMIT 1) \
                         FROM cluster_index AS own WHERE id = ?";
        let read = |row: &mut [Cell]| {
            let [product, flags @ ..] = row else { return None };
            let [is_hidden, has_private, has_unfiled, shares_title] =
                flags.first_chunk()?.each_ref().map(|it| it.integer() != 0);
            Some(Standing {
                product: Product::parse(product.text())?,
                is_hidden,
                has_private,
                has_unfiled,
                shares_title,
            })
        };
        Ok(self.0.rows(statement, &[Param::Integer(id.number())], read)?.pop())
    }

    pub fn hidden(self, product: Product) -> Result<Vec<ClusterId>> {
        let statement = "SELECT id FROM cluster_index WHERE product = ? AND public = 0 AND hidden";
        self.0.rows(statement, &[Param::Text(product.name())], id_in)
    }

    /// The clusters that are neither published nor triaged, each with its sources, oldest first.
    pub(in crate::ledger) fn waiting(self, product: Product) -> Result<Vec<(ClusterId, u32, Claim)>> {
        let statement = "SELECT id, sources, networks, familiar FROM cluster_index \
                         WHERE product = ? AND public = 0 AND NOT kept ORDER BY serial";
        self.0.rows(statement, &[Param::Text(product.name())], |row| {
            let claim = Claim { networks: hex_in(row.get(2))?, is_familiar: row.get(3)?.integer() != 0 };
            Some((id_in(row)?, row.get(1)?.integer() as u32, claim))
        })
    }

    /// Published clusters that no maintainer has touched and nobody has sent since `day`, lowest ranked first.
    pub(in crate::ledger) fn silent(self, product: Product, day: Day, limit: usize) -> Result<Vec<ClusterId>> {
        let statement = "SELECT id FROM cluster_index WHERE product = ? AND public = 1 AND NOT decided \
                         AND last_received <= ? ORDER BY rank, serial DESC LIMIT ?";
        self.0.rows(
            statement,
            &[Param::Text(product.name()), Param::Integer(day.0.into()), Param::Integer(limit as i64)],
            id_in,
        )
    }

    /// Strongest first.
    pub(in crate::ledger) fn listings(self, product: Product) -> Result<Vec<(ClusterId, String)>> {
        let statement = "SELECT id, listing FROM cluster_index WHERE product = ? AND listing <> '' \
                         ORDER BY sources DESC, records DESC, serial LIMIT ?";
        self.0.rows(statement, &[Param::Text(product.name()), Param::Integer(SEARCHED)], |row| {
            Some((id_in(row)?, row.get(1)?.text().to_owned()))
        })
    }

    pub(in crate::ledger) fn profile(self, id: ClusterId) -> Result<Option<Vec<u8>>> {
        self.0.blob("SELECT profile FROM cluster_index WHERE id = ?", &[Param::Integer(id.number())])
    }

    /// Each row written is billed, an index's too, so this sets an indexed column only if it has changed.
    pub(in crate::ledger) fn put(self, entry: &IndexEntry) -> Result<()> {
        let (id, terms) = (Param::Integer(entry.id.number()), serde_json::to_string(&entry.terms).unwrap_or_default());
        let mut columns: Vec<_> = entry.columns.iter().map(|(name, cell)| (*name, param(cell))).collect();
        columns.push(("terms", Param::Text(&terms)));
        let checksum = checksum(columns.iter().map(|&(_, param)| param));
        columns.push(("checksum", Param::Integer(checksum)));

        const INDEXED: [&str; 5] = ["product", "serial", "public", "rank", "title"];
        let select = format!("SELECT {}, checksum, terms FROM cluster_index WHERE id = ?", INDEXED.join(", "));
        let take =
            |row: &mut [Cell]| Some(row.iter_mut().map(|it| std::mem::replace(it, Cell::Null)).collect::<Vec<_>>());
        let stored = self.0.rows(&select, &[id], take)?.pop();
        let mut before = Terms::default();
        let statement = match stored.as_deref() {
            Some([.., known, _]) if known.integer() == checksum => return Ok(()),
            Some([indexed @ .., _, terms]) => {
                before = serde_json::from_str(terms.text()).unwrap_or_default();
                let is_same =
                    |name, param| INDEXED.iter().zip(indexed).any(|(it, cell)| *it == name && holds(cell, param));
                columns.retain(|&(name, param)| !is_same(name, param));
                let changes: Vec<_> = columns.iter().map(|(name, _)| format!("{name} = ?")).collect();
                format!("UPDATE cluster_index SET {} WHERE id = ?", changes.join(", "))
            }
            _ => {
                let names: Vec<_> = columns.iter().map(|&(name, _)| name).collect();
                format!("INSERT INTO cluster_index ({}, id) VALUES ({}?)", names.join(", "), "?, ".repeat(names.len()))
            }
        };
        self.0.execute(&statement, &columns.into_iter().map(|(_, param)| param).chain([id]).collect::<Vec<_>>())?;
        self.change_terms(entry.id, &before, &entry.terms)
    }

    pub(in crate::ledger) fn delete(self, id: ClusterId) -> Result<()> {
        let statement = "DELETE FROM cluster_index WHERE id = ? RETURNING terms";
        let terms = self
            .0
            .rows(statement, &[Param::Integer(id.number())], |row| serde_json::from_str(row.first()?.text()).ok())?;
        terms.iter().try_for_each(|before| self.change_terms(id, before, &Terms::default()))
    }

    /// The row of one with private signatures stays, so that their later records are hidden too.
    pub(in crate::ledger) fn forget_damaged(self, id: ClusterId) -> Result<()> {
        match self.standing(id)? {
            Some(standing) if standing.has_private => Ok(()),
            _ => self.delete(id),
        }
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

fn param(cell: &Cell) -> Param<'_> {
    match cell {
        Cell::Null => Param::Text(""),
        Cell::Integer(number) => Param::Integer(*number),
        Cell::Text(text) => Param::Text(text),
        Cell::Blob(bytes) => Param::Blob(bytes),
    }
}

fn holds(cell: &Cell, param: Param) -> bool {
    match (cell, param) {
        (Cell::Integer(stored), Param::Integer(number)) => *stored == number,
        (Cell::Text(stored), Param::Text(text)) => stored == text,
        _ => false,
    }
}

fn checksum<'a>(params: impl Iterator<Item = Param<'a>>) -> i64 {
    let hash = params.fold(0, |hash: u64, param| {
        let hash = hash.to_le_bytes();
        match param {
            Param::Integer(number) => stable_hash(FOR_CHECKSUM, &[&hash, &number.to_le_bytes()]),
            Param::Text(text) => stable_hash(FOR_CHECKSUM, &[&hash, text.as_bytes()]),
            Param::Blob(bytes) => stable_hash(FOR_CHECKSUM, &[&hash, bytes]),
        }
    });
    (hash >> 12) as i64
}
