//! What is waiting in R2, counted from a listing, so that it is known without waiting for the cron.

use std::collections::{BTreeMap, HashSet};

use super::{Ledger, set_aside};
use crate::{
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
    /// False if the listing was cut short or analysis ran through it, so that the counts may be low.
    pub exact: bool,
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
            let mut keys = Vec::new();
            let mut listing = Listing::new(self.objects, RAW_PREFIX);
            for _ in 0..MAX_PAGES {
                let Some(page) = listing.next_page(PAGE_SIZE).await? else { break };
                keys.extend(page.into_iter().map(|object| object.key));
            }
            let after = self.documents().state()?;
            let undisturbed = after.epoch == before.epoch;
            if !undisturbed && attempt < ATTEMPTS && listing.is_finished() {
                continue;
            }

            let counted: HashSet<_> = before.receipt.keys.iter().collect();
            let set_aside = set_aside::load(self.sql)?;
            let mut backlog = Backlog { exact: undisturbed && listing.is_finished(), ..Backlog::default() };
            // Slices take keys in order, so whatever was counted during the listing is at or before the last key.
            for key in keys.iter().filter(|&key| !counted.contains(key)) {
                if set_aside.contains_key(key) {
                    backlog.set_aside += 1;
                } else if let Some(raw) = RawKey::parse(key).filter(|_| undisturbed || *key > after.last_key) {
                    backlog.objects += 1;
                    backlog.oldest.get_or_insert(raw.received);
                    *backlog.records.entry(raw.product).or_default() += u64::from(raw.records);
                }
            }
            return Ok(backlog);
        }
    }
}
