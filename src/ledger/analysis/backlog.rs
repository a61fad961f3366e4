//! What is waiting in R2, counted from a listing, so that it is known without waiting for the cron.

use std::collections::{BTreeMap, HashSet};

use crate::{
    ledger::{Ledger, store::set_aside},
    record::{Product, Timestamp},
    storage::{Listing, ObjectStore, PAGE_SIZE, RAW_PREFIX, RawKey, Result},
};

/// Each page is a billed operation.
const MAX_PAGES: usize = 20;
const ATTEMPTS: usize = 2;

#[derive(Clone, Debug, Default)]
pub struct Backlog {
    records: BTreeMap<Product, u64>,
    pub objects: u64,
    pub oldest: Option<Timestamp>,
    /// Objects that could not be read. They are not counted as waiting.
    pub set_aside: u64,
    /// False if the listing was cut short, analysis ran through it or objects are set aside, so that the counts may be low.
    pub exact: bool,
    /// The commit that it agrees with.
    pub epoch: u64,
}

impl Backlog {
    pub fn records(&self, product: Product) -> u64 {
        self.records.get(&product).copied().unwrap_or(0)
    }
}

impl<O: ObjectStore> Ledger<'_, O> {
    /// Agrees with the aggregates as they stand when it returns.
    pub async fn backlog(&self) -> Result<Backlog> {
        let mut attempt = 0;
        loop {
            attempt += 1;
            let before = self.documents().state()?;
            let counted: HashSet<_> = before.receipt.keys.iter().collect();
            let set_aside = set_aside::load(self.sql)?;
            let (mut waiting, mut backlog) = (Vec::new(), Backlog::default());
            let mut listing = Listing::new(self.objects, RAW_PREFIX);
            for _ in 0..MAX_PAGES {
                let Some(page) = listing.next_page(PAGE_SIZE).await? else { break };
                for object in page.iter().filter(|object| !counted.contains(&object.key)) {
                    if set_aside.contains_key(&object.key) {
                        backlog.set_aside += 1;
                    } else {
                        waiting.extend(RawKey::parse(&object.key));
                    }
                }
            }
            let after = self.documents().state()?;
            let undisturbed = after.epoch == before.epoch;
            if !undisturbed && attempt < ATTEMPTS && listing.is_finished() {
                continue;
            }

            backlog.epoch = after.epoch;
            backlog.exact = undisturbed && listing.is_finished() && backlog.set_aside == 0;
            // Whatever was counted during the listing had been received by then.
            for raw in waiting.into_iter().filter(|raw| undisturbed || raw.received_ms() > after.counted_until_ms) {
                backlog.objects += 1;
                backlog.oldest = Some(backlog.oldest.map_or(raw.received, |oldest| oldest.min(raw.received)));
                for (product, records) in raw.shares {
                    *backlog.records.entry(product).or_default() += u64::from(records);
                }
            }
            return Ok(backlog);
        }
    }
}
