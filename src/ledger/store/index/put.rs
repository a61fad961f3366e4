//! Writes a cluster's entry. Each row written is billed, an index's too, so it sets only what has changed.

use serde_json::Value;

use super::{Index, IndexEntry, busy::Row, param, terms::Terms};
use crate::{
    cluster::ClusterId,
    record::{Product, stable_hash},
    storage::{Cell, Param, Result},
};

const FOR_CHECKSUM: u64 = 9;
/// These are always current in the cluster's own row, so a query for no others can leave the busy ones aside.
const ALWAYS_CURRENT: [&str; 7] = ["product", "serial", "public", "hidden", "private", "status", "terms"];
/// Setting one of these moves the row in an index, even if it is the same.
const INDEXED: [&str; 2] = ["rank", "title"];

impl Index<'_> {
    /// With `may_wait`, the entry may go among the busy ones, while its own row keeps what it held.
    pub(in crate::ledger) fn put(&self, entry: &IndexEntry, may_wait: bool) -> Result<()> {
        let (id, terms) = (Param::Integer(entry.id.number()), serde_json::to_string(&entry.terms).unwrap_or_default());
        let [profile, rendered] = [&entry.profile, &entry.rendered].map(|it| it.as_ref().map_or("", |json| json.get()));
        let mut columns: Vec<_> = entry.columns.iter().map(|(name, cell)| (*name, param(cell))).collect();
        columns.extend([
            ("profile", Param::Text(profile)),
            ("rendered", Param::Text(rendered)),
            ("terms", Param::Text(&terms)),
        ]);
        let checksum = checksum(columns.iter().filter(|it| !ALWAYS_CURRENT.contains(&it.0)).map(|it| it.1));
        columns.push(("checksum", Param::Integer(checksum)));

        let compared = [&ALWAYS_CURRENT[..], &INDEXED, &["checksum"]].concat();
        let select = format!("SELECT {} FROM cluster_index WHERE id = ?", compared.join(", "));
        let take =
            |row: &mut [Cell]| Some(row.iter_mut().map(|it| std::mem::replace(it, Cell::Null)).collect::<Vec<_>>());
        let row = self.sql.rows(&select, &[id], take)?.pop().unwrap_or_default();
        let stored = |name: &str| row.get(compared.iter().position(|it| *it == name)?);
        let number = |name| stored(name).map(Cell::integer);

        let is_current = number("checksum") == Some(checksum);
        // A row that is marked public must never hold what only an admin may see.
        let may_wait = may_wait && !is_current && number("public") == Some(entry.is_public.into());
        let waits = self.busy(entry.product)?.set(entry.id, may_wait.then(|| entry.to_row()));
        columns.retain(|&(name, param)| {
            (ALWAYS_CURRENT.contains(&name) || !(is_current || waits))
                && !stored(name).is_some_and(|it| holds(it, param))
        });
        if columns.is_empty() {
            return Ok(());
        }
        let (names, mut params): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        let statement = match row.is_empty() {
            true => {
                format!("INSERT INTO cluster_index ({}, id) VALUES ({}?)", names.join(", "), "?, ".repeat(names.len()))
            }
            false => format!("UPDATE cluster_index SET {} = ? WHERE id = ?", names.join(" = ?, ")),
        };
        params.push(id);
        self.sql.execute(&statement, &params)?;
        self.change_terms(entry.id, &terms_in(stored("terms")), &entry.terms)
    }

    pub(in crate::ledger) fn delete(&self, product: Product, id: ClusterId) -> Result<()> {
        self.busy(product)?.set(id, None);
        let statement = "DELETE FROM cluster_index WHERE id = ? RETURNING terms";
        let terms = self.sql.rows(statement, &[Param::Integer(id.number())], |row| Some(terms_in(row.first())))?;
        terms.iter().try_for_each(|before| self.change_terms(id, before, &Terms::default()))
    }

    /// The row of one that is hidden or has private signatures stays: it is all that is left to say so.
    pub(in crate::ledger) fn forget_damaged(self, product: Product, id: ClusterId) -> Result<()> {
        if !self.standing(id)?.is_some_and(|it| it.is_hidden || it.has_private) {
            self.delete(product, id)?;
        }
        self.save()
    }
}

impl IndexEntry {
    fn to_row(&self) -> Row {
        let value =
            |cell: &Cell| if let Cell::Integer(number) = cell { Value::from(*number) } else { cell.text().into() };
        let columns = self.columns.iter().map(|(name, cell)| ((*name).to_owned(), value(cell))).collect();
        Row { columns, profile: self.profile.clone(), rendered: self.rendered.clone() }
    }
}

fn terms_in(cell: Option<&Cell>) -> Terms {
    cell.and_then(|cell| serde_json::from_str(cell.text()).ok()).unwrap_or_default()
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
