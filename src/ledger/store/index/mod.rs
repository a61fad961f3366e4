//! The index of the clusters, so that listing, counting and searching need not read them. It is in no backup.
//!
//! A query for a column that an analysis changes goes through [`Index::select`], which takes in the [busy] clusters.
//!
//! It holds what is public under the settings in force, and a sweep builds it again when those change.

mod busy;
mod entry;
mod list;
mod packed;
mod put;
mod terms;

pub use entry::IndexEntry;

use std::{
    cell::{RefCell, RefMut},
    collections::{BTreeSet, HashMap},
};

use crate::{
    aggregate::Claim,
    cluster::{ClusterId, SignatureId},
    record::{Day, Product},
    storage::{Cell, Param, Result, Sql},
};
use busy::Busy;
use list::Condition;
use packed::{Change, Packed};

/// A search for candidates or for similar clusters looks at so many, strongest first.
const SEARCHED: usize = 6_000;

const TABLES: [&str; 13] = [
    "DROP TABLE IF EXISTS cards",
    "DROP TABLE IF EXISTS signatures",
    "DROP TABLE IF EXISTS cluster_index",
    "DROP TABLE IF EXISTS postings",
    "DROP TABLE IF EXISTS term_counts",
    "DROP TABLE IF EXISTS busy",
    "CREATE TABLE signatures (last INTEGER PRIMARY KEY, pairs BLOB NOT NULL)",
    // The long columns come last, where a scan need not read them.
    "CREATE TABLE cluster_index (id INTEGER PRIMARY KEY, product TEXT, serial INTEGER, public INTEGER, rank INTEGER, \
     title TEXT, checksum INTEGER, records INTEGER, recent INTEGER, sources INTEGER, hidden INTEGER, private INTEGER, \
     unfiled INTEGER, kept INTEGER, decided INTEGER, \
     familiar INTEGER, status TEXT, networks TEXT, event_at INTEGER, fixed_at INTEGER, \
     first_seen INTEGER, last_seen INTEGER, last_received INTEGER, public_fingerprint TEXT, fingerprint TEXT, \
     public_version TEXT, version TEXT, listing TEXT, public_words TEXT, words TEXT, filters TEXT, terms TEXT, \
     profile TEXT, rendered_for TEXT, rendered TEXT)",
    "CREATE INDEX clusters_by_rank ON cluster_index (product, public, rank DESC, serial)",
    "CREATE INDEX clusters_by_title ON cluster_index (product, title, public DESC, serial)",
    "CREATE TABLE postings (term INTEGER, cluster INTEGER, PRIMARY KEY (term, cluster)) WITHOUT ROWID",
    "CREATE TABLE term_counts (last INTEGER PRIMARY KEY, pairs BLOB NOT NULL)",
    "CREATE TABLE busy (product TEXT PRIMARY KEY, entries BLOB NOT NULL)",
];

/// It remembers what it has read, so it must not outlive a pause. Changes are whole only after [`Index::save`].
pub struct Index<'a> {
    sql: &'a dyn Sql,
    /// The cluster that each signature's records go to.
    signatures: Packed<'a>,
    /// How many clusters have each term.
    term_counts: Packed<'a>,
    /// Of one project at a time, which bounds the memory.
    busy: RefCell<Option<Busy>>,
}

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

fn text_in(row: &mut [Cell]) -> Option<String> {
    Some(row.first()?.text().to_owned())
}

fn hex_in(cell: Option<&Cell>) -> Option<u64> {
    u64::from_str_radix(cell?.text(), 16).ok()
}

impl<'a> Index<'a> {
    pub(in crate::ledger) fn new(sql: &'a dyn Sql) -> Self {
        let [signatures, term_counts] = ["signatures", "term_counts"].map(|table| Packed::new(sql, table));
        Self { sql, signatures, term_counts, busy: RefCell::default() }
    }

    pub(in crate::ledger) fn save(self) -> Result<()> {
        self.signatures.save()?;
        self.term_counts.save()?;
        self.busy.take().map_or(Ok(()), |busy| busy.save(self.sql))
    }

    fn busy(&self, product: Product) -> Result<RefMut<'_, Busy>> {
        let mut held = self.busy.borrow_mut();
        let busy = match held.take() {
            Some(busy) if busy.product == product => busy,
            other => {
                other.map_or(Ok(()), |busy| busy.save(self.sql))?;
                Busy::load(self.sql, product)?
            }
        };
        Ok(RefMut::map(held, |held| held.insert(busy)))
    }

    /// Makes the tables anew and empty. A sweep fills them from the documents, so they need no migration.
    pub(in crate::ledger) fn reset(&self) -> Result<()> {
        TABLES.into_iter().try_for_each(|statement| self.sql.execute(statement, &[]))
    }

    /// Whether the tables are those that [`Index::reset`] makes, and not another build's.
    pub(in crate::ledger) fn has_own_tables(&self) -> Result<bool> {
        let stored = self.sql.rows("SELECT sql FROM sqlite_master", &[], text_in)?;
        Ok(TABLES.iter().filter(|it| it.starts_with("CREATE")).all(|wanted| stored.iter().any(|it| it == wanted)))
    }

    pub fn standing(&self, id: ClusterId) -> Result<Option<Standing>> {
        let statement = "SELECT product, title, hidden, private, unfiled FROM cluster_index WHERE id = ?";
        let read = |row: &mut [Cell]| {
            let [product, title, flags @ ..] = row else { return None };
            let flags = flags.first_chunk()?.each_ref().map(|it| it.integer() != 0);
            Some((Product::parse(product.text())?, title.text().to_owned(), flags))
        };
        let stored = self.sql.rows(statement, &[Param::Integer(id.number())], read)?.pop();
        let Some((product, title, [is_hidden, has_private, has_unfiled])) = stored else { return Ok(None) };
        let busy = self.busy(product)?;
        let (title, has_unfiled) =
            busy.get(id).map_or((title.as_str(), has_unfiled), |row| (row.text("title"), row.integer("unfiled") != 0));
        let shares_title = self.first_with_title(&busy, title)?.is_some_and(|first| first != id);
        Ok(Some(Standing { product, is_hidden, has_private, has_unfiled, shares_title }))
    }

    fn first_with_title(&self, busy: &Busy, title: &str) -> Result<Option<ClusterId>> {
        let statement = "SELECT id, public, serial FROM cluster_index WHERE product = ? AND title = ? \
                         ORDER BY public DESC, serial LIMIT 1 OFFSET ?";
        let read = |row: &mut [Cell]| Some((row.get(1)?.integer() == 0, row.get(2)?.integer(), id_in(row)?));
        let mut passed = 0;
        let stored = loop {
            let params = [Param::Text(busy.product.name()), Param::Text(title), Param::Integer(passed)];
            match self.sql.rows(statement, &params, read)?.pop() {
                Some((.., id)) if busy.get(id).is_some_and(|row| row.text("title") != title) => passed += 1,
                first => break first,
            }
        };
        let others = busy.rows().filter(|(_, row)| row.text("title") == title);
        Ok(others.map(|(id, row)| (!row.is_public(), row.integer("serial"), id)).chain(stored).min().map(|(.., id)| id))
    }

    /// The clusters that are neither published nor triaged, each with its sources, oldest first.
    pub(in crate::ledger) fn waiting(&self, product: Product) -> Result<Vec<(ClusterId, u32, Claim)>> {
        let mut waiting = Condition::of(product);
        waiting.and("public = 0 AND kept = ?", Cell::Integer(0));
        self.select("id, sources, networks, familiar", &waiting, "serial", 0..i32::MAX as usize, |row| {
            let claim = Claim { networks: hex_in(row.get(2))?, is_familiar: row.get(3)?.integer() != 0 };
            Some((id_in(row)?, row.get(1)?.integer() as u32, claim))
        })
    }

    /// Published clusters that no maintainer has touched and nobody has sent since `day`, lowest ranked first.
    pub(in crate::ledger) fn silent(&self, product: Product, day: Day, limit: usize) -> Result<Vec<ClusterId>> {
        let mut silent = Condition::of(product);
        silent.and("public = 1 AND NOT decided AND last_received <= ?", Cell::Integer(day.0.into()));
        self.select("id", &silent, "rank, serial DESC", 0..limit, id_in)
    }

    /// Strongest first.
    pub(in crate::ledger) fn listings(&self, product: Product) -> Result<Vec<(ClusterId, String)>> {
        let mut listed = Condition::of(product);
        listed.and("listing <> ?", Cell::Text(String::new()));
        self.select("id, listing", &listed, "sources DESC, records DESC, serial", 0..SEARCHED, |row| {
            Some((id_in(row)?, row.get(1)?.text().to_owned()))
        })
    }

    pub(in crate::ledger) fn profile(&self, product: Product, id: ClusterId) -> Result<Option<String>> {
        if let Some(row) = self.busy(product)?.get(id) {
            return Ok(row.profile.as_ref().map(|json| json.get().to_owned()));
        }
        let statement = "SELECT profile FROM cluster_index WHERE id = ?";
        Ok(self.sql.rows(statement, &[Param::Integer(id.number())], text_in)?.pop())
    }

    /// The cluster of each signature that has one.
    pub(in crate::ledger) fn homes(&self, signatures: &[SignatureId]) -> Result<HashMap<SignatureId, ClusterId>> {
        let homes = self.signatures.get(signatures.iter().map(|id| id.number()))?.into_iter();
        Ok(homes.map(|(id, home)| (SignatureId::of_number(id), ClusterId::of_number(home))).collect())
    }

    pub(in crate::ledger) fn each_home(&self, mut visit: impl FnMut(SignatureId, ClusterId)) -> Result<()> {
        self.signatures.each(|id, home| visit(SignatureId::of_number(id), ClusterId::of_number(home)))
    }

    /// Follows a change in the signatures whose records go to a cluster.
    pub(in crate::ledger) fn reassign(
        &self,
        id: ClusterId,
        before: &BTreeSet<SignatureId>,
        after: &BTreeSet<SignatureId>,
    ) {
        self.signatures.change(before.difference(after).map(|it| it.number()), Change::Unset(id.number()));
        self.signatures.change(after.difference(before).map(|it| it.number()), Change::Set(id.number()));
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
