//! Terms: the things that clusters are found by and counted by, each as a hash.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};

use super::{Index, packed::Change};
use crate::{
    cluster::{ClusterId, Posting, Postings, Status},
    record::{Label, Product, VersionOrder, stable_hash},
    storage::{Cell, Param, Result},
};

const FOR_TERM: u64 = 8;
const TERMS_AT_A_TIME: usize = 2_000;

#[derive(Clone, Copy)]
pub enum Term<'a> {
    All,
    Public,
    /// Published or triaged.
    Kept,
    Status(Status),
    ContentType(&'a Label),
    Version(&'a Label),
    NewIn(&'a Label),
    /// A crash's key or frame.
    Crash(&'a Label),
}

impl Term<'_> {
    /// Even. One more stands for the same term where it is public.
    pub fn number(self, product: Product) -> i64 {
        // The spellings of one version are one term.
        let version =
            |label: &Label| VersionOrder::of(label.as_str()).map_or(label.as_str().into(), |it| it.canonical());
        let hash =
            |kind: &[u8], value: &str| stable_hash(FOR_TERM, &[product.name().as_bytes(), kind, value.as_bytes()]);
        let hash = match self {
            Self::All => hash(b"all", ""),
            Self::Public => hash(b"public", ""),
            Self::Kept => hash(b"kept", ""),
            Self::Status(status) => hash(b"status", status.name()),
            Self::ContentType(label) => hash(b"type", label.as_str()),
            Self::Version(label) => hash(b"version", &version(label)),
            Self::NewIn(label) => hash(b"new", &version(label)),
            Self::Crash(label) => hash(b"crash", label.as_str()),
        };
        (hash >> 13 << 1) as i64
    }
}

/// Those of one cluster.
#[derive(Default, Serialize, Deserialize)]
pub struct Terms {
    pub posted: BTreeSet<i64>,
    pub counted: BTreeSet<i64>,
}

/// How many clusters a project has.
pub struct Census {
    pub all: u64,
    pub public: u64,
    pub kept: u64,
}

const POSTINGS: &str = "SELECT term, id, serial, status FROM postings CROSS JOIN cluster_index ON id = cluster";

fn posting_in(row: &mut [Cell]) -> Option<(i64, Posting)> {
    let [term, id, serial, status] = row else { return None };
    let (id, is_fixed) = (ClusterId::of_number(id.integer()), status.text() == Status::Fixed.name());
    Some((term.integer(), Posting { id, serial: serial.integer() as u64, is_fixed }))
}

impl Index<'_> {
    pub(super) fn change_terms(&self, id: ClusterId, before: &Terms, after: &Terms) -> Result<()> {
        self.term_counts.change(before.counted.difference(&after.counted).copied(), Change::Add(-1));
        self.term_counts.change(after.counted.difference(&before.counted).copied(), Change::Add(1));
        let unpost = "DELETE FROM postings WHERE cluster = ? AND term IN (SELECT value FROM json_each(?))";
        let post = "INSERT OR IGNORE INTO postings SELECT value, ? FROM json_each(?)";
        for (statement, terms) in [(unpost, &before.posted - &after.posted), (post, &after.posted - &before.posted)] {
            if !terms.is_empty() {
                let terms = serde_json::to_string(&terms).unwrap_or_default();
                self.sql.execute(statement, &[Param::Integer(id.number()), Param::Text(&terms)])?;
            }
        }
        Ok(())
    }

    /// How many clusters have each of some terms.
    pub(super) fn counts(&self, terms: &[i64]) -> Result<impl Fn(i64) -> u64> {
        let counts = self.term_counts.get(terms.iter().copied())?;
        Ok(move |term| counts.get(&term).map_or(0, |&count| count.max(0) as u64))
    }

    pub fn census(&self, product: Product) -> Result<Census> {
        let terms = [Term::All, Term::Public, Term::Kept].map(|term| term.number(product));
        let [all, public, kept] = terms.map(self.counts(&terms)?);
        Ok(Census { all, public, kept })
    }

    /// Up to `limit` clusters for each crash key or frame: those where it is public or, for an admin, any.
    pub fn postings(&self, product: Product, labels: &[&Label], is_admin: bool, limit: usize) -> Result<Postings> {
        let (statement, mut postings) = (format!("{POSTINGS} WHERE term BETWEEN ? AND ? LIMIT ?"), Postings::default());
        for label in labels {
            let term = Term::Crash(label).number(product);
            let params = [term + i64::from(!is_admin), term + 1, limit as i64].map(Param::Integer);
            let mut found = self.sql.rows(&statement, &params, posting_in)?;
            found.sort_by_key(|(_, posting)| posting.serial);
            for (_, posting) in found {
                postings.add(label, posting);
            }
        }
        Ok(postings)
    }

    /// Every cluster of each crash key, in few statements.
    pub(in crate::ledger) fn all_postings(&self, product: Product, keys: &[&Label]) -> Result<Postings> {
        let keys: HashMap<_, _> = keys.iter().map(|&key| (Term::Crash(key).number(product), key)).collect();
        let terms: Vec<_> = keys.keys().flat_map(|&term| [term, term + 1]).collect();
        let (statement, mut found) = (format!("{POSTINGS} WHERE term IN (SELECT value FROM json_each(?))"), Vec::new());
        for terms in terms.chunks(TERMS_AT_A_TIME) {
            let terms = serde_json::to_string(terms).unwrap_or_default();
            found.extend(self.sql.rows(&statement, &[Param::Text(&terms)], posting_in)?);
        }
        found.sort_by_key(|(_, posting)| posting.serial);
        let mut postings = Postings::default();
        for (key, posting) in found.into_iter().filter_map(|(term, it)| Some((keys.get(&(term & !1))?, it))) {
            postings.add(key, posting);
        }
        Ok(postings)
    }
}
