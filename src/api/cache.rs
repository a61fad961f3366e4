//! Rendered documents, kept for `CACHE_SECONDS`.
//!
//! The Worker and the Ledger each have one. Age counts from rendering, so two caches in a row are no staler than one.

use std::{cell::RefCell, collections::HashMap};

use super::Reply;
use crate::record::Timestamp;

const MAX_ENTRIES: usize = 256;
const MAX_BYTES: usize = 6 << 20;

#[derive(Default)]
pub struct Cache(RefCell<HashMap<String, Reply>>);

impl Cache {
    pub fn get(&self, key: &str, seconds: u32, now: Timestamp) -> Option<Reply> {
        self.0.borrow().get(key).filter(|reply| now.seconds_since(reply.rendered_at) < seconds.into()).cloned()
    }

    /// Keeps only documents: errors are cheap to make again, and anyone can ask for endless missing ones.
    pub fn put(&self, key: String, reply: &Reply, seconds: u32) {
        if seconds == 0 || reply.status != 200 || reply.body.capacity() > MAX_BYTES {
            return;
        }
        let mut entries = self.0.borrow_mut();
        entries.insert(key, reply.clone());
        while entries.len() > MAX_ENTRIES || entries.values().map(|it| it.body.capacity()).sum::<usize>() > MAX_BYTES {
            let oldest = entries.iter().min_by_key(|(_, it)| it.rendered_at).map(|(key, _)| key.clone());
            entries.remove(&oldest.unwrap_or_default());
        }
    }

    pub fn clear(&self) {
        self.0.borrow_mut().clear();
    }
}
