//! Aggregates as JSON documents, one to a row, because Cloudflare bills each row written.

use std::fmt;

use serde::{Serialize, de::DeserializeOwned};

use super::State;
use crate::{
    aggregate::{Distinct, Insights, LaneTimings, QuarterTotals, Summary, Timeline, Totals},
    cluster::{Cluster, ClusterId},
    record::{Hour, Product, Quarter},
    storage::{Cell, Param, Result, Sql, StorageError},
};

#[derive(Clone, Copy, Debug)]
pub enum Key {
    State,
    Totals(Product),
    Timeline(Product),
    Insights(Product),
    Timings(Product),
    /// The deployments of one hour.
    Active(Product, Hour),
    Quarter(Product, Quarter),
    Cluster(Product, ClusterId),
    /// A cluster's summary for one quarter.
    Part(Product, Quarter, ClusterId),
    /// The id that an absorbed cluster redirects to.
    Alias(Product, ClusterId),
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::State => f.write_str("state"),
            Self::Totals(product) => write!(f, "totals/{}", product.name()),
            Self::Timeline(product) => write!(f, "timeline/{}", product.name()),
            Self::Insights(product) => write!(f, "insights/{}", product.name()),
            Self::Timings(product) => write!(f, "timings/{}", product.name()),
            Self::Active(product, hour) => write!(f, "active/{}/{}", product.name(), hour.0),
            Self::Quarter(product, quarter) => write!(f, "quarter/{}/{quarter}", product.name()),
            Self::Cluster(product, id) => write!(f, "cluster/{}/{id}", product.name()),
            Self::Part(product, quarter, id) => write!(f, "part/{}/{quarter}/{id}", product.name()),
            Self::Alias(product, id) => write!(f, "alias/{}/{id}", product.name()),
        }
    }
}

impl Key {
    /// Reads only the exact spelling that `Display` writes.
    pub fn parse(text: &str) -> Option<Self> {
        let key = match text.split('/').collect::<Vec<_>>()[..] {
            ["state"] => Self::State,
            [kind, product, ref rest @ ..] => match (kind, Product::parse(product)?, rest) {
                ("totals", product, []) => Self::Totals(product),
                ("timeline", product, []) => Self::Timeline(product),
                ("insights", product, []) => Self::Insights(product),
                ("timings", product, []) => Self::Timings(product),
                ("active", product, [hour]) => Self::Active(product, Hour(hour.parse().ok()?)),
                ("quarter", product, [quarter]) => Self::Quarter(product, Quarter::parse(quarter)?),
                ("cluster", product, [id]) => Self::Cluster(product, ClusterId::parse(id)?),
                ("part", product, [quarter, id]) => {
                    Self::Part(product, Quarter::parse(quarter)?, ClusterId::parse(id)?)
                }
                ("alias", product, [id]) => Self::Alias(product, ClusterId::parse(id)?),
                _ => return None,
            },
            _ => return None,
        };
        (key.to_string() == text).then_some(key)
    }

    /// Whether a body is the document that this key names.
    pub fn fits(self, body: &[u8]) -> bool {
        match self {
            Self::State => decode::<State>(body).is_ok(),
            Self::Totals(_) => decode::<Totals>(body).is_ok(),
            Self::Timeline(_) => decode::<Timeline>(body).is_ok(),
            Self::Insights(_) => decode::<Insights>(body).is_ok(),
            Self::Timings(_) => decode::<LaneTimings>(body).is_ok(),
            Self::Active(..) => decode::<Distinct>(body).is_ok(),
            Self::Quarter(..) => decode::<QuarterTotals>(body).is_ok(),
            Self::Cluster(_, id) => decode::<Cluster>(body).is_ok_and(|cluster| cluster.id == id),
            Self::Part(..) => decode::<Summary>(body).is_ok(),
            Self::Alias(..) => decode::<ClusterId>(body).is_ok(),
        }
    }

    /// What this key shares with its siblings: all up to its last slash.
    fn folder(self) -> String {
        let mut key = self.to_string();
        key.truncate(key.rfind('/').map_or(0, |slash| slash + 1));
        key
    }

    pub fn all_active(product: Product) -> String {
        Self::Active(product, Hour(0)).folder()
    }

    pub fn all_quarters(product: Product) -> String {
        format!("quarter/{}/", product.name())
    }

    pub fn all_clusters(product: Product) -> String {
        Self::Cluster(product, ClusterId::of_hash(0)).folder()
    }

    pub fn all_parts(product: Product, quarter: Quarter) -> String {
        Self::Part(product, quarter, ClusterId::of_hash(0)).folder()
    }
}

pub fn decode<T: DeserializeOwned>(body: &[u8]) -> Result<T> {
    str::from_utf8(body).ok().and_then(|text| serde_json::from_str(text).ok()).ok_or(StorageError::Corrupt)
}

pub fn encode<T: Serialize>(document: &T) -> Result<Vec<u8>> {
    serde_json::to_vec(document).map_err(|_| StorageError::Corrupt)
}

#[derive(Clone, Copy)]
pub struct Documents<'a>(pub(super) &'a dyn Sql);

impl Documents<'_> {
    pub(super) fn get_raw(self, key: Key) -> Result<Option<Vec<u8>>> {
        let mut found = None;
        self.0.query("SELECT body FROM documents WHERE key = ?", &[Param::Text(&key.to_string())], &mut |row| {
            let [Cell::Blob(body)] = row else { return Err(StorageError::Corrupt) };
            found = Some(std::mem::take(body));
            Ok(())
        })?;
        Ok(found)
    }

    pub(super) fn get<T: DeserializeOwned>(self, key: Key) -> Result<Option<T>> {
        self.get_raw(key)?.map(|body| decode(&body)).transpose()
    }

    pub(super) fn get_or_default<T: DeserializeOwned + Default>(self, key: Key) -> Result<T> {
        self.get(key).map(Option::unwrap_or_default)
    }

    pub(super) fn put_raw(self, key: &str, body: &[u8]) -> Result<()> {
        let statement = "INSERT INTO documents VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET body = excluded.body";
        self.0.execute(statement, &[Param::Text(key), Param::Blob(body)])
    }

    pub(super) fn put<T: Serialize>(self, key: Key, document: &T) -> Result<()> {
        self.put_raw(&key.to_string(), &encode(document)?)
    }

    /// Changes a document, and writes it only if it then differs. One that is absent starts as the default.
    pub(super) fn update<T>(self, key: Key, change: impl FnOnce(&mut T)) -> Result<()>
    where
        T: Serialize + DeserializeOwned + Default,
    {
        let before = self.get_raw(key)?.map_or_else(|| encode(&T::default()), Ok)?;
        let mut document = decode(&before)?;
        change(&mut document);
        let after = encode(&document)?;
        if after == before { Ok(()) } else { self.put_raw(&key.to_string(), &after) }
    }

    pub(super) fn delete(self, key: Key) -> Result<()> {
        self.0.execute("DELETE FROM documents WHERE key = ?", &[Param::Text(&key.to_string())])
    }

    /// Visits the documents whose keys start with `prefix`, in key order, with the rest of each key.
    pub(super) fn scan(self, prefix: &str, visit: &mut dyn FnMut(&str, &[u8]) -> Result<()>) -> Result<()> {
        // `~` sorts after every character of a key.
        let bounds = [Param::Text(prefix), Param::Text(&format!("{prefix}~"))];
        self.0.query("SELECT key, body FROM documents WHERE key >= ? AND key < ? ORDER BY key", &bounds, &mut |row| {
            let [Cell::Text(key), Cell::Blob(body)] = row else { return Err(StorageError::Corrupt) };
            visit(key.strip_prefix(prefix).unwrap_or(key), body)
        })
    }
}
