//! Chooses the objects of a slice: each product's oldest, in fair shares, so that a flood in one delays no other.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    ledger::{Ledger, store::set_aside},
    record::{Day, Product},
    storage::{Listed, Listing, ObjectStore, PAGE_SIZE, RAW_PREFIX, RawKey, Result},
};

// The budget is in objects and bytes, because in production the clock stands still during CPU work. 500 reads stay
// under the free plan's 1,000 subrequests. A slice rewrites every cluster that it touches, so a larger one is quicker.
const SLICE_OBJECTS: usize = 500;
const SLICE_BYTES: u64 = 12 << 20;
const MAX_LIST_PAGES: usize = 200;

#[derive(Default)]
pub struct Selection {
    pub objects: Vec<Listed>,
    pub more: bool,
    /// Of the objects that have not failed before.
    pub oldest: Option<Day>,
}

/// One product's objects. An object that products share is in the queue of each.
#[derive(Default)]
struct Queue {
    /// The time of receipt, and the place in the listing.
    objects: BTreeSet<(u64, usize)>,
    /// How much of the slice it has had, in bytes. An object counts as at least its share of the budget.
    taken: u64,
}

impl<O: ObjectStore> Ledger<'_, O> {
    /// Passes over the objects that have already failed today.
    pub(super) async fn select(&self) -> Result<Selection> {
        let now = self.runtime.now();
        let set_aside = set_aside::load(self.sql)?;
        let page_size = (SLICE_OBJECTS + 1 + set_aside.len()).min(PAGE_SIZE as usize) as u32;
        let (mut listed, mut oldest) = (Vec::<Listed>::new(), None);
        let mut listing = Listing::new(self.objects, RAW_PREFIX);
        for _ in 0..MAX_LIST_PAGES {
            let Some(page) = listing.next_page(page_size).await? else { break };
            for object in page {
                match set_aside.get(&object.key) {
                    Some(&day) if day >= now.day() && !object.has_expired(self.settings.retention_days, now) => {
                        continue;
                    }
                    Some(_) => {}
                    None => {
                        let received = RawKey::parse(&object.key).map(|key| key.received.day());
                        oldest = oldest.into_iter().chain(received).min();
                    }
                }
                listed.push(object);
            }
            let mut folders = listed.iter().rev().map(|object| RawKey::folder(&object.key));
            if let Some(last) = folders.next().filter(|&last| folders.nth(SLICE_OBJECTS - 1) == Some(last)) {
                listing.skip(last);
            }
        }
        let waiting = listed.len();
        let objects = fair_shares(listed);
        let is_cut_short = !listing.is_finished() && !objects.is_empty();
        Ok(Selection { more: is_cut_short || objects.len() < waiting, objects, oldest })
    }
}

/// The product that has had least takes its oldest object, until the slice is full.
fn fair_shares(listed: Vec<Listed>) -> Vec<Listed> {
    // `None` has the objects with foreign names.
    let mut queues = BTreeMap::<Option<Product>, Queue>::new();
    for (place, object) in listed.iter().enumerate() {
        let (received_ms, products) = match RawKey::parse(&object.key) {
            Some(key) => (key.received_ms(), key.shares.iter().map(|&(product, _)| Some(product)).collect()),
            None => (0, vec![None]),
        };
        for product in products {
            queues.entry(product).or_default().objects.insert((received_ms, place));
        }
    }
    let mut waiting: Vec<_> = listed.into_iter().map(Some).collect();
    let (mut chosen, mut bytes) = (Vec::new(), 0);
    while chosen.len() < SLICE_OBJECTS && bytes < SLICE_BYTES {
        let next = queues.values_mut().filter(|queue| !queue.objects.is_empty()).min_by_key(|queue| queue.taken);
        let Some(queue) = next else { break };
        let Some(object) = queue.objects.pop_first().and_then(|(_, place)| waiting.get_mut(place)?.take()) else {
            continue;
        };
        // A large object waits for a slice in which it comes first.
        if bytes + object.size > SLICE_BYTES && queue.taken > 0 {
            break;
        }
        queue.taken += object.size.max(SLICE_BYTES / SLICE_OBJECTS as u64);
        bytes += object.size;
        chosen.push(object);
    }
    chosen
}
