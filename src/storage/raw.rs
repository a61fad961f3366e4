//! Raw objects: one for each accepted request, or for several small ones together, of any products.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{Listing, ObjectStore, PAGE_SIZE, RAW_PREFIX, RawKey, Result, StorageError, compact::compact, older_raw};
use crate::{
    record::{Product, Record, Timestamp},
    runtime::Runtime,
};

/// The Gate's `Ask` names it too.
const FORMAT: u32 = 3;
/// Room for an ordinary record, so that the buffer seldom grows.
const RECORD_BYTES: usize = 400;
/// Keeps one sweep within the platform's limit on subrequests.
const SWEEP_PAGES: usize = 400;

#[derive(Deserialize)]
struct Batch {
    format: u32,
    records: Vec<Record>,
}

/// The members of a JSON array without its brackets, so that a comma joins those of several requests.
pub fn encode_records(records: &[Record]) -> Vec<u8> {
    let mut members = Vec::with_capacity(records.len() * RECORD_BYTES);
    for record in records {
        // A record has string keys only, so writing it cannot fail.
        let _ = serde_json::to_writer(&mut members, &compact(record));
        members.push(b',');
    }
    members.pop();
    members.shrink_to_fit();
    members
}

/// The contents of one object: each product's records, as [`encode_records`] writes them, and how many they are.
#[derive(Default)]
pub struct RawBatch(BTreeMap<Product, (Vec<u8>, u32)>);

impl RawBatch {
    pub fn of(product: Product, records: Vec<u8>, count: u32) -> Self {
        Self([(product, (records, count))].into())
    }

    /// Adds nothing and returns false if the key has no room for another product.
    pub fn add(&mut self, product: Product, records: &[u8], count: u32) -> bool {
        if !self.0.contains_key(&product) && !RawKey::can_name(self.0.keys().chain([&product])) {
            return false;
        }
        let (members, total) = self.0.entry(product).or_default();
        members.extend((!members.is_empty()).then_some(b','));
        members.extend_from_slice(records);
        *total = total.saturating_add(count);
        true
    }

    pub fn records(&self) -> u32 {
        self.0.values().fold(0, |sum, (_, count)| count.saturating_add(sum))
    }

    pub fn bytes(&self) -> usize {
        self.0.values().map(|(members, _)| members.len()).sum()
    }

    pub async fn store(self, objects: &impl ObjectStore, runtime: &dyn Runtime, retention_days: u32) -> Result<()> {
        let now_ms = runtime.now_ms();
        let shares: Vec<_> = self.0.iter().map(|(&product, &(_, count))| (product, count)).collect();
        let key = RawKey::write(now_ms, retention_days, &shares, uuid::Uuid::from_u128(runtime.random()));
        let expires_at = Timestamp(now_ms / 1_000).plus(u64::from(retention_days) * Timestamp::DAY);
        let mut body = format!(r#"{{"format":{FORMAT},"expires_at":"{expires_at}","records":["#).into_bytes();
        body.reserve_exact(self.bytes() + shares.len() + 1);
        // Each part is dropped here: many requests may be waiting on R2 at once, and Wasm memory never shrinks.
        for (members, _) in self.0.into_values() {
            body.extend(members);
            body.push(b',');
        }
        body.pop();
        body.extend(b"]}");
        objects.put(&key, body, expires_at).await
    }
}

impl RawKey {
    /// The records of this key's object. Where products share it, a count that is off would give one another's records.
    pub fn decode(&self, body: &[u8]) -> Result<Vec<Record>> {
        let records = decode_batch(body)?;
        let is_divisible = self.shares.len() == 1 || records.len() == self.records as usize;
        if is_divisible { Ok(records) } else { Err(StorageError::Corrupt) }
    }
}

pub fn decode_batch(body: &[u8]) -> Result<Vec<Record>> {
    #[derive(Deserialize)]
    struct Header {
        format: u32,
    }
    let text = str::from_utf8(body).map_err(|_| StorageError::Corrupt)?;
    match serde_json::from_str::<Batch>(text) {
        Ok(mut batch) if batch.format == FORMAT => {
            batch.records.shrink_to_fit();
            Ok(batch.records)
        }
        _ => match serde_json::from_str::<Header>(text).map(|header| header.format) {
            Ok(format @ 1..FORMAT) => older_raw::read(text, format).ok_or(StorageError::Corrupt),
            Ok(format) if format > FORMAT => Err(StorageError::NewerFormat),
            _ => Err(StorageError::Corrupt),
        },
    }
}

/// Deletes by age alone, for when the Ledger cannot. Returns how many objects went.
pub async fn sweep_expired(objects: &impl ObjectStore, retention_days: u32, now: Timestamp) -> Result<u64> {
    let mut listing = Listing::new(objects, RAW_PREFIX);
    let mut deleted = 0;
    for _ in 0..SWEEP_PAGES {
        let Some(page) = listing.next_page(PAGE_SIZE).await? else { break };
        let expired = page.into_iter().filter(|object| object.has_expired(retention_days, now));
        let keys: Vec<String> = expired.map(|object| object.key).collect();
        if !keys.is_empty() {
            objects.delete(&keys).await?;
            deleted += keys.len() as u64;
        }
    }
    Ok(deleted)
}
