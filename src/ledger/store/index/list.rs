//! Lists of clusters, for one reader. No text that a client chose is ever part of a statement.

use super::{Index, SEARCHED, entry::rendered_for, hex_in, id_in, terms::Term};
use crate::{
    cluster::ClusterId,
    publish::{FeedQuery, Scope, Sort},
    storage::{Cell, Param, Result},
};

/// What follows `FROM`, and its parameters.
struct Condition {
    text: String,
    params: Vec<Cell>,
    /// How many match, if that is known without counting.
    total: Option<u64>,
}

impl Condition {
    fn and(&mut self, text: &str, param: Cell) {
        self.text += &format!(" AND {text}");
        self.params.push(param);
        self.total = None;
    }
}

impl Index<'_> {
    fn condition(self, query: &FeedQuery, scope: Scope) -> Result<Condition> {
        let filters = [
            query.status.map(Term::Status),
            query.content_type.as_ref().map(Term::ContentType),
            query.version.as_ref().map(|it| Term::Version(it.label())),
            query.new_in.as_ref().map(|it| Term::NewIn(it.label())),
        ];
        let terms = filters.into_iter().flatten().map(|term| term.number(scope.product));
        let (census, product) = (self.census(scope.product)?, Cell::Text(scope.product.to_string()));
        let mut condition;
        if scope.is_admin {
            condition = Condition {
                text: "cluster_index WHERE product = ?".into(),
                params: vec![product],
                total: Some(census.all),
            };
            for term in terms {
                condition.and("instr(filters, ?)", Cell::Text(format!(" {term} ")));
            }
            for (text, wanted) in [("hidden = ?", query.hidden), ("public = ?", query.published)] {
                if let Some(wanted) = wanted {
                    condition.and(text, Cell::Integer(wanted.into()));
                }
            }
        } else {
            let mut terms = terms.map(|term| Ok((self.term_count(term)?, term))).collect::<Result<Vec<_>>>()?;
            terms.sort();
            condition = Condition {
                text: "cluster_index WHERE product = ? AND public = 1".into(),
                params: vec![product],
                total: None,
            };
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
                condition.text = "postings CROSS JOIN cluster_index ON id = cluster WHERE term = ?".into();
                condition.params = vec![Cell::Integer(term)];
                terms.remove(0);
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

    fn select<T>(
        self,
        columns: &str,
        condition: &Condition,
        rest: &str,
        read: impl Fn(&mut [Cell]) -> Option<T>,
    ) -> Result<Vec<T>> {
        let params: Vec<Param> = condition.params.iter().map(super::param).collect();
        self.0.rows(&format!("SELECT {columns} FROM {} {rest}", condition.text), &params, read)
    }

    /// A page, and how many match in all.
    pub fn page(self, query: &FeedQuery, scope: Scope) -> Result<(Vec<ClusterId>, u64)> {
        let condition = self.condition(query, scope)?;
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
        let rest = format!("ORDER BY {order} LIMIT {} OFFSET {}", query.limit, query.offset);
        let page = self.select("id", &condition, &rest, id_in)?;
        let count = || Ok(self.select("count(*)", &condition, "", |row| Some(row.first()?.integer() as u64))?.pop());
        let total = condition.total.map_or_else(count, |total| Ok(Some(total)))?;
        Ok((page, total.unwrap_or(0)))
    }

    /// Those with the latest entries in Atom.
    pub fn latest_events(self, scope: Scope, limit: usize) -> Result<Vec<ClusterId>> {
        let rest = format!("AND event_at > 0 ORDER BY event_at DESC, serial DESC LIMIT {limit}");
        self.select("id", &self.condition(&FeedQuery::default(), scope)?, &rest, id_in)
    }

    pub fn latest_fixes(self, scope: Scope, limit: usize) -> Result<Vec<ClusterId>> {
        let rest = format!("AND fixed_at > 0 ORDER BY fixed_at DESC, serial DESC LIMIT {limit}");
        self.select("id", &self.condition(&FeedQuery::default(), scope)?, &rest, id_in)
    }

    /// Of the values that this reader may see.
    pub fn fingerprints(self, scope: Scope) -> Result<Vec<(ClusterId, u64)>> {
        let columns = if scope.is_admin { "id, fingerprint" } else { "id, public_fingerprint" };
        let (all, rest) =
            (self.condition(&FeedQuery::default(), scope)?, format!("ORDER BY rank DESC, serial LIMIT {SEARCHED}"));
        self.select(columns, &all, &rest, |row| Some((id_in(row)?, hex_in(row.get(1))?)))
    }

    /// A cluster's public feed entry as JSON, if that is kept and current.
    pub fn rendered(self, id: ClusterId, scope: Scope) -> Result<Option<String>> {
        let statement = "SELECT rendered FROM cluster_index WHERE id = ? AND rendered_for = ?";
        let params = [Param::Integer(id.number()), Param::Text(&rendered_for(scope.today))];
        Ok(self.0.rows(statement, &params, |row| Some(row.first()?.text().to_owned()))?.pop())
    }
}
