//! Raw objects: one for each accepted request, or for several small ones together.

use serde::Deserialize;

use super::{Listed, Listing, ObjectStore, PAGE_SIZE, Result, StorageError, older_raw};
use crate::{
    record::{Product, Record, Timestamp},
    runtime::Runtime,
};

pub const RAW_PREFIX: &str = "raw/";
const FORMAT: u32 = 3;
/// Objects go this much early, so that the wait for the next cron cannot carry one past its limit.
const EXPIRY_MARGIN_SECONDS: u64 = Timestamp::HOUR;
/// Keeps one sweep within the platform's limit on subrequests.
const SWEEP_PAGES: usize = 400;

#[derive(Deserialize)]
struct Batch {
    format: u32,
    records: Vec<Record>,
}

/// `raw/<product>/<seconds>.<days>d.<product>.<records>.<uuid>.<ms>`: each product lists apart and in order of receipt,
/// and a listing alone gives the pending count and each expiry. Format 1 has neither the folder nor the milliseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RawKey {
    pub received: Timestamp,
    /// Within that second. Format 1 has none.
    pub milliseconds: u16,
    pub retention_days: u32,
    pub product: Product,
    pub records: u32,
}

impl RawKey {
    pub fn parse(key: &str) -> Option<Self> {
        let mut parts = key.strip_prefix(RAW_PREFIX)?.rsplit('/').next()?.split('.');
        Some(Self {
            received: Timestamp(parts.next()?.parse().ok()?),
            retention_days: parts.next()?.strip_suffix('d')?.parse().ok()?,
            product: Product::parse(parts.next()?)?,
            records: parts.next()?.parse().ok()?,
            milliseconds: parts.nth(1).and_then(|text| text.parse().ok()).unwrap_or(0),
        })
    }

    /// What a key shares with those of its product. Format 1's keys share the first digits of their time.
    pub fn folder(key: &str) -> &str {
        let slash = key.rfind('/').filter(|&slash| slash >= RAW_PREFIX.len());
        key.get(..slash.map_or(RAW_PREFIX.len() + 2, |slash| slash + 1)).unwrap_or(key)
    }

    pub fn received_ms(self) -> u64 {
        self.received.0.saturating_mul(1_000).saturating_add(self.milliseconds.into())
    }
}

impl Listed {
    /// Lowering `RETENTION_DAYS` applies to what is already stored; raising it does not.
    pub fn has_expired(&self, retention_days: u32, now: Timestamp) -> bool {
        let (received, days) = match RawKey::parse(&self.key) {
            Some(key) => (key.received.min(self.uploaded), key.retention_days.min(retention_days)),
            None => (self.uploaded, retention_days),
        };
        now.plus(EXPIRY_MARGIN_SECONDS) >= received.plus(u64::from(days) * Timestamp::DAY)
    }
}

/// The members of a JSON array without its brackets, so that a comma joins those of several requests.
pub fn encode_records(records: &[Record]) -> Vec<u8> {
    let mut array = serde_json::to_vec(records).unwrap_or_default();
    array.pop();
    array.drain(..array.len().min(1));
    array.shrink_to_fit();
    array
}

/// Takes `count` records as [`encode_records`] writes them.
pub async fn store_batch(
    objects: &impl ObjectStore,
    runtime: &dyn Runtime,
    product: Product,
    (records, count): (Vec<u8>, u32),
    retention_days: u32,
) -> Result<()> {
    let now_ms = runtime.now_ms();
    let (received, milliseconds) = (Timestamp(now_ms / 1_000), now_ms % 1_000);
    let unique = uuid::Uuid::from_u128(runtime.random());
    let name = format!("{:010}.{retention_days}d.{product}.{count}.{unique}.{milliseconds:03}", received.0);
    let expires_at = received.plus(u64::from(retention_days) * Timestamp::DAY);
    let start = format!(r#"{{"format":{FORMAT},"expires_at":"{expires_at}","records":["#);
    let body = [start.as_bytes(), &records, b"]}"].concat();
    // Many requests may be waiting on R2 at once, and Wasm memory never shrinks.
    drop(records);
    objects.put(&format!("{RAW_PREFIX}{product}/{name}"), body, expires_at).await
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
