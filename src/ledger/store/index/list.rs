//! Lists of clusters, for one reader. No text that a client chose is ever part of a statement.

use std::ops::Range;

use super::{Index, SEARCHED, entry::rendered_for, hex_in, id_in, param, terms::Term, text_in};
use crate::{
    cluster::ClusterId,
    publish::{FeedQuery, Scope, Sort},
    record::Product,
    storage::{Cell, Param, Result},
};

/// Which clusters of a project are wanted.
pub struct Condition {
    product: Product,
    /// What follows `WHERE`.
    text: String,
    params: Vec<Cell>,
    /// A term that they all have, and that is rare enough to start from.
    rare_term: Option<i64>,
    /// How many match, if that is known without counting.
    total: Option<u64>,
}

impl Condition {
    pub fn of(product: Product) -> Self {
        let (text, params) = ("product = ?".into(), vec![Cell::Text(product.to_string())]);
        Self { product, text, params, rare_term: None, total: None }
    }

    pub fn and(&mut self, text: &str, param: Cell) {
        self.text += &format!(" AND {text}");
        self.params.push(param);
        self.total = None;
    }
}

impl Index<'_> {
    fn condition(&self, query: &FeedQuery, scope: Scope) -> Result<Condition> {
        let filters = [
            query.status.map(Term::Status),
            query.content_type.as_ref().map(Term::ContentType),
            query.version.as_ref().map(|it| Term::Version(it.label())),
            query.new_in.as_ref().map(|it| Term::NewIn(it.label())),
        ];
        let terms = filters.into_iter().flatten().map(|term| term.number(scope.product));
        let (census, mut condition) = (self.census(scope.product)?, Condition::of(scope.product));
        if scope.is_admin {
            condition.total = Some(census.all);
            for term in terms {
                condition.and("instr(filters, ?)", Cell::Text(format!(" {term} ")));
            }
            for (text, wanted) in [("hidden = ?", query.hidden), ("public = ?", query.published)] {
                if let Some(wanted) = wanted {
                    condition.and(text, Cell::Integer(wanted.into()));
                }
            }
        } else {
            let terms: Vec<_> = terms.collect();
            let count = self.counts(&terms)?;
            let mut terms: Vec<_> = terms.iter().map(|&term| (count(term), term)).collect();
            terms.sort();
            condition.text += " AND public = 1";
            let total = match terms[..] {
                [] => Some(census.public),
                [(count, _)] => Some(count),
                _ => None,
            };
            // The clusters of a rare term are sorted. For a common one, the ranking is walked until the page is full.
            let wanted = query.offset.saturating_add(query.limit) as u64;
            if let Some(&(count, term)) = terms.first()
                && (total.is_none() || count.saturating_mul(count) <= wanted.saturating_mul(census.public))
            {
                condition.rare_term = Some(term);
            }
            for (_, term) in terms {
                condition.and(
                    "EXISTS (SELECT 1 FROM postings AS it WHERE it.term = ? AND it.cluster = id)",
                    Cell::Integer(term),
                );
            }
            condition.total = total;
        }
        for word in &query.words {
            condition.and(
                if scope.is_admin { "instr(words, ?)" } else { "instr(public_words, ?)" },
                Cell::Text(word.clone()),
            );
        }
        Ok(condition)
    }

    /// A query for the clusters that match, and its parameters. Busy ones are judged by their latest entries.
    fn matching(&self, columns: &str, condition: &Condition) -> Result<(String, Vec<Cell>)> {
        let Condition { product, text, params: own, rare_term, .. } = condition;
        let mut params = Vec::from_iter(rare_term.map(Cell::Integer));
        let rows =
            rare_term.map_or("cluster_index", |_| "postings CROSS JOIN cluster_index ON id = cluster AND term = ?");
        let mut query = format!("SELECT {columns} FROM {rows} WHERE {text}");
        params.extend_from_slice(own);
        let busy = self.busy(*product)?;
        if let Some((table, entries)) = busy.as_table(&format!("{columns} {text}")) {
            query += &format!(
                " AND id NOT IN (SELECT value FROM json_each(?)) UNION ALL SELECT {columns} FROM {table} WHERE {text}"
            );
            params.extend([busy.ids(), entries].map(Cell::Text));
            params.extend_from_slice(own);
        }
        Ok((query, params))
    }

    /// The clusters at some places in an order. A row has `columns`, and then those of the order.
    pub(super) fn select<T>(
        &self,
        columns: &str,
        condition: &Condition,
        order: &str,
        places: Range<usize>,
        read: impl Fn(&mut [Cell]) -> Option<T>,
    ) -> Result<Vec<T>> {
        let sorted_by = order.replace(" DESC", "").replace(" ASC", "");
        let (query, params) = self.matching(&format!("{columns}, {sorted_by}"), condition)?;
        let statement = format!("{query} ORDER BY {order} LIMIT {} OFFSET {}", places.len(), places.start);
        self.sql.rows(&statement, &params.iter().map(param).collect::<Vec<_>>(), read)
    }

    fn count(&self, condition: &Condition) -> Result<u64> {
        let (query, params) = self.matching("id", condition)?;
        let params: Vec<_> = params.iter().map(param).collect();
        Ok(self.sql.number(&format!("SELECT count(*) FROM ({query})"), &params)? as u64)
    }

    /// A page, and how many match in all.
    pub fn page(&self, query: &FeedQuery, scope: Scope) -> Result<(Vec<ClusterId>, u64)> {
        let condition = self.condition(query, scope)?;
        if condition.total == Some(0) {
            return Ok(Default::default());
        }
        let (words, version) = if scope.is_admin { ("words", "version") } else { ("public_words", "public_version") };
        let direction = if query.is_ascending() { "ASC" } else { "DESC" };
        let by = |column: &str| format!("{column} {direction}, rank DESC, serial");
        let order = match query.sort {
            Sort::Score => format!("rank {direction}, serial"),
            Sort::FirstSeen => format!("first_seen {direction}, serial {direction}"),
            Sort::LastSeen => by("last_seen"),
            Sort::Records => by("records"),
            Sort::Recent => by("recent"),
            Sort::Sources => by("sources"),
            Sort::Status => by("status"),
            Sort::Title => by(words),
            Sort::Version => by(version),
        };
        let page =
            self.select("id", &condition, &order, query.offset..query.offset.saturating_add(query.limit), id_in)?;
        Ok((page, condition.total.map_or_else(|| self.count(&condition), Ok)?))
    }

    /// Those with the latest entries in Atom.
    pub fn latest_events(&self, scope: Scope, limit: usize) -> Result<Vec<ClusterId>> {
        self.latest("event_at", scope, limit)
    }

    pub fn latest_fixes(&self, scope: Scope, limit: usize) -> Result<Vec<ClusterId>> {
        self.latest("fixed_at", scope, limit)
    }

    fn latest(&self, column: &str, scope: Scope, limit: usize) -> Result<Vec<ClusterId>> {
        let mut condition = self.condition(&FeedQuery::default(), scope)?;
        condition.and(&format!("{column} > ?"), Cell::Integer(0));
        self.select("id", &condition, &format!("{column} DESC, serial DESC"), 0..limit, id_in)
    }

    /// Of the values that this reader may see.
    pub fn fingerprints(&self, scope: Scope) -> Result<Vec<(ClusterId, u64)>> {
        let columns = if scope.is_admin { "id, fingerprint" } else { "id, public_fingerprint" };
        let all = self.condition(&FeedQuery::default(), scope)?;
        self.select(columns, &all, "rank DESC, serial", 0..SEARCHED, |row| Some((id_in(row)?, hex_in(row.get(1))?)))
    }

    /// A cluster's public feed entry as JSON, if that is kept and current.
    pub fn rendered(&self, id: ClusterId, scope: Scope) -> Result<Option<String>> {
        let current = rendered_for(scope.today);
        if let Some(row) = self.busy(scope.product)?.get(id) {
            return Ok(row.rendered.as_ref().filter(|_| row.text("rendered_for") == current).map(|it| it.get().into()));
        }
        let statement = "SELECT rendered FROM cluster_index WHERE id = ? AND rendered_for = ?";
        Ok(self.sql.rows(statement, &[Param::Integer(id.number()), Param::Text(&current)], text_in)?.pop())
    }
}
