//! Chooses the objects of a slice: each product's oldest, in fair shares, so that a flood in one delays no other.

use std::collections::VecDeque;

use crate::{
    ledger::{Ledger, store::set_aside},
    record::Day,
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

struct Queue {
    folder: String,
    objects: VecDeque<Listed>,
    /// How much of the slice it has had, in bytes. An object counts as at least its share of the budget.
    taken: u64,
}

impl<O: ObjectStore> Ledger<'_, O> {
    /// Passes over the objects that have already failed today.
    pub(super) async fn select(&self) -> Result<Selection> {
        let now = self.runtime.now();
        let set_aside = set_aside::load(self.sql)?;
        let page_size = (SLICE_OBJECTS + 1 + set_aside.len()).min(PAGE_SIZE as usize) as u32;
        let (mut selection, mut queues) = (Selection::default(), Vec::<Queue>::new());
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
                        selection.oldest = selection.oldest.into_iter().chain(received).min();
                    }
                }
                let folder = RawKey::folder(&object.key);
                match queues.last_mut().filter(|queue| queue.folder == folder) {
                    Some(queue) => queue.objects.push_back(object),
                    None => queues.push(Queue { folder: folder.to_owned(), objects: [object].into(), taken: 0 }),
                }
            }
            if let Some(full) = queues.last().filter(|queue| queue.objects.len() > SLICE_OBJECTS) {
                listing.skip(&full.folder);
            }
        }

        let mut bytes = 0;
        while selection.objects.len() < SLICE_OBJECTS && bytes < SLICE_BYTES {
            let next = queues.iter_mut().filter(|queue| !queue.objects.is_empty()).min_by_key(|queue| queue.taken);
            let Some((object, queue)) = next.and_then(|queue| Some((queue.objects.pop_front()?, queue))) else { break };
            // A large object waits for a slice in which it comes first.
            if bytes + object.size > SLICE_BYTES && queue.taken > 0 {
                queue.objects.push_front(object);
                break;
            }
            queue.taken += object.size.max(SLICE_BYTES / SLICE_OBJECTS as u64);
            bytes += object.size;
            selection.objects.push(object);
        }
        let is_cut_short = !listing.is_finished() && !selection.objects.is_empty();
        selection.more = is_cut_short || queues.iter().any(|queue| !queue.objects.is_empty());
        Ok(selection)
    }
}
