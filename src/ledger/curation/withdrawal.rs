//! Withdraws a value. It is out of every reply at once, and is erased from the clusters a slice at a time.

use serde::{Deserialize, Serialize};

use super::{CurationError, Outcome};
use crate::{
    aggregate::{Aggregate, Insights, LaneTimings, Policy, QuarterTotals, Releases, Summary, Totals, Withdrawals},
    cluster::{BySignature, Cluster, ClusterId, ClusterStore},
    ledger::{
        Ledger,
        backup::export,
        store::{documents::DAMAGED_PREFIX, key::Key, writer::Writer},
    },
    record::{Label, Product},
    storage::{Param, Result},
};

/// All of them are in one row, and in memory during every analysis.
const MAX_WITHDRAWALS: usize = 20_000;
/// What one slice may search. A row that holds the text costs many times more, since it is read and rewritten.
const SLICE_BYTES: usize = 24 << 20;
const REWRITE_COST: usize = 10;
const MIN_ROW_BYTES: usize = 2 << 10;

/// What one slice did.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Erased {
    /// The clusters and totals that held the value.
    pub matched: u64,
    /// The last key done, if more remain.
    pub after: Option<String>,
}

impl<O> Ledger<'_, O> {
    /// One slice. The first, without `after`, also remembers the spellings and erases them from the totals.
    pub fn withdraw(
        &self,
        product: Product,
        spellings: &[Label],
        after: Option<String>,
        is_dry_run: bool,
    ) -> Outcome<Erased> {
        self.write(|writer, state| {
            let (mut these, mut all) = (Withdrawals::default(), writer.policy.withdrawals.clone());
            let secret = writer.secret()?;
            spellings.iter().for_each(|value| these.add(secret, product, value));
            all.merge(these.clone());
            if all.count() > MAX_WITHDRAWALS {
                return Err(CurationError::TooManyWithdrawals);
            }
            let writer = Writer { policy: Policy { product, withdrawals: &all, ..writer.policy }, ..*writer };
            let eraser = Eraser { writer: &writer, these: &these, spellings, is_dry_run };
            let mut matched = 0;
            if after.is_none() {
                if !is_dry_run {
                    writer.documents.put(Key::Withdrawals, &all)?;
                    eraser.erase_copies()?;
                    // If this request is cut short, the sweep finishes its work.
                    state.erase_withdrawn();
                }
                matched = eraser.totals()?;
            }
            Ok(eraser.clusters(after.unwrap_or_default(), matched)?)
        })
    }

    /// What readers must keep out of the clusters themselves, while a withdrawal is being erased.
    pub fn pending_withdrawals(&self) -> Result<Option<Withdrawals>> {
        let documents = self.documents();
        documents.state()?.is_erasing().then(|| documents.get_or_default(Key::Withdrawals)).transpose()
    }
}

struct Eraser<'a> {
    writer: &'a Writer<'a>,
    these: &'a Withdrawals,
    spellings: &'a [Label],
    is_dry_run: bool,
}

impl Eraser<'_> {
    /// Whether tidying for this withdrawal alone would take something from a document.
    fn holds<T: Clone>(&self, document: &T, tidied_size: impl Fn(T, &Policy) -> usize) -> bool {
        let size = |withdrawals| tidied_size(document.clone(), &Policy { withdrawals, ..self.writer.policy });
        size(self.these) < size(&Withdrawals::default())
    }

    fn erase_from<T: Aggregate + Serialize + serde::de::DeserializeOwned>(&self, key: Key) -> Result<u64> {
        let Some(document) = self.writer.documents.get::<T>(key)? else { return Ok(0) };
        let holds = self.holds(&document, |mut it, policy| {
            it.tidy(policy);
            it.size()
        });
        if holds && !self.is_dry_run {
            self.writer.tidy::<T>(key)?;
        }
        Ok(holds.into())
    }

    fn totals(&self) -> Result<u64> {
        let product = self.writer.policy.product;
        let mut matched = self.erase_from::<Totals>(Key::Totals(product))?
            + self.erase_from::<Releases>(Key::Releases(product))?
            + self.erase_from::<Insights>(Key::Insights(product))?
            + self.erase_from::<LaneTimings>(Key::Timings(product))?;
        for (quarter, _) in self.writer.documents.quarters(product)? {
            matched += self.erase_from::<QuarterTotals>(Key::Quarter(product, quarter))?;
        }
        Ok(matched)
    }

    /// No sweep can see into damaged rows, or into the copies that a running backup holds.
    fn erase_copies(&self) -> Result<()> {
        let sql = self.writer.documents.sql;
        export::abandon_all(sql)?;
        let holding = format!(
            "DELETE FROM documents WHERE key > '{DAMAGED_PREFIX}' AND key < '{DAMAGED_PREFIX}~' AND {HOLDS_TEXT}"
        );
        self.spellings.iter().try_for_each(|value| sql.execute(&holding, &[Param::Text(value.as_str())]))
    }

    /// Each cluster, and then each cluster's quarters.
    fn clusters(&self, mut after: String, mut matched: u64) -> Result<Erased> {
        let (Writer { documents, policy, .. }, mut bytes) = (self.writer, 0);
        let any = ClusterId::of_hash(0);
        let quarters = Key::ClusterQuarter(policy.product, policy.today.quarter(), any).folder();
        let quarters = quarters.trim_end_matches('/').trim_end_matches(|c| c != '/');
        for folder in [&Key::Cluster(policy.product, any).folder(), quarters] {
            loop {
                let keys = documents.keys(folder, &after)?;
                let Some((last, _)) = keys.last() else { break };
                let holding = self.rows_with_text(folder.max(&after), last)?;
                for (key, size) in keys {
                    bytes += size.max(MIN_ROW_BYTES);
                    if let Some(key) = Key::parse(&key).filter(|_| holding.contains(&key)) {
                        bytes += REWRITE_COST * size.max(MIN_ROW_BYTES);
                        matched += self.erase_row(key)?;
                    }
                    after = key;
                    if bytes >= SLICE_BYTES {
                        return Ok(Erased { matched, after: Some(after) });
                    }
                }
            }
        }
        Ok(Erased { matched, after: None })
    }

    fn rows_with_text(&self, after: &str, last: &str) -> Result<Vec<String>> {
        let (statement, mut keys) =
            (format!("SELECT key FROM documents WHERE key > ? AND key <= ? AND {HOLDS_TEXT}"), Vec::new());
        for value in self.spellings {
            let params = [after, last, value.as_str()].map(Param::Text);
            keys.extend(
                self.writer.documents.sql.rows(&statement, &params, |row| Some(row.first()?.text().to_owned()))?,
            );
        }
        Ok(keys)
    }

    fn erase_row(&self, key: Key) -> Result<u64> {
        let writer = self.writer;
        let Key::Cluster(_, id) = key else {
            if let Some(mut summaries) = writer.documents.get::<BySignature<Summary>>(key)?.filter(|_| !self.is_dry_run)
            {
                writer.documents.put_raw(&key.to_string(), &writer.fit(&mut summaries, BySignature::tidy)?.0)?;
            }
            return Ok(0);
        };
        let Some(mut open) = writer.open(id)? else { return Ok(0) };
        let holds =
            self.holds(&open.cluster, |mut it: Cluster, policy| it.tidy(policy).size() + it.triage.fixed_in.len());
        if !self.is_dry_run {
            writer.save(&mut open)?;
        }
        Ok(holds.into())
    }
}

/// As [`Withdrawals`] compares: case is ignored, and so is how a frame's module and function are joined.
const HOLDS_TEXT: &str = "instr(replace(lower(CAST(body AS TEXT)), ':', '.'), replace(lower(?), ':', '.'))";
