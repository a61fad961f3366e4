//! The names of raw objects. A listing alone gives each product's pending count and each object's expiry.

use super::Listed;
use crate::record::{Product, Timestamp};

pub const RAW_PREFIX: &str = "raw/";
/// Stands between products, and is the folder of the objects that hold several. No product's name has it.
const AND: &str = "+";
/// R2 takes keys of 1,024 bytes, and the rest of a key has under 100.
const MAX_SHARES_BYTES: usize = 900;
/// A count, and the two separators of a product.
const COUNT_BYTES: usize = 5;
/// Objects go this much early, so that the wait for the next cron cannot carry one past its limit.
const EXPIRY_MARGIN_SECONDS: u64 = Timestamp::HOUR;

/// `raw/<product>/<seconds>.<days>d.<product>.<records>.<uuid>.<ms>`, so that each product lists apart and in order of
/// receipt. An object of several products is `raw/+/<seconds>.<days>d.<a>+<b>.<records of a>+<of b>.<uuid>.<ms>`.
/// Format 1 has neither the folder nor the milliseconds.
#[derive(Clone, Debug, PartialEq)]
pub struct RawKey {
    pub received: Timestamp,
    /// Within that second.
    pub milliseconds: u16,
    pub retention_days: u32,
    /// How many records each product has, in the order of the object.
    pub shares: Vec<(Product, u32)>,
    /// Of all the products.
    pub records: u32,
}

impl RawKey {
    pub fn parse(key: &str) -> Option<Self> {
        let mut parts = key.strip_prefix(RAW_PREFIX)?.rsplit('/').next()?.split('.');
        let received = Timestamp(parts.next()?.parse().ok()?);
        let retention_days = parts.next()?.strip_suffix('d')?.parse().ok()?;
        let (products, mut counts) = (parts.next()?.split(AND), parts.next()?.split(AND));
        let shares = products.map(|name| Some((Product::parse(name)?, counts.next()?.parse().ok()?)));
        let shares: Vec<(Product, u32)> = shares.collect::<Option<_>>().filter(|_| counts.next().is_none())?;
        let records = shares.iter().try_fold(0, |sum, &(_, count)| count.checked_add(sum))?;
        let milliseconds = parts.nth(1).and_then(|text| text.parse().ok()).unwrap_or(0);
        Some(Self { received, milliseconds, retention_days, shares, records })
    }

    pub(super) fn write(now_ms: u64, retention_days: u32, shares: &[(Product, u32)], unique: uuid::Uuid) -> String {
        let products = shares.iter().map(|(product, _)| product.name()).collect::<Vec<_>>().join(AND);
        let counts = shares.iter().map(|(_, count)| count.to_string()).collect::<Vec<_>>().join(AND);
        let folder = if shares.len() > 1 { AND } else { &products };
        let (seconds, milliseconds) = (now_ms / 1_000, now_ms % 1_000);
        format!("{RAW_PREFIX}{folder}/{seconds:010}.{retention_days}d.{products}.{counts}.{unique}.{milliseconds:03}")
    }

    /// Whether one key can name all of these, each with fewer than 1,000 records.
    pub(super) fn can_name<'a>(products: impl Iterator<Item = &'a Product>) -> bool {
        products.map(|product| product.name().len() + COUNT_BYTES).sum::<usize>() <= MAX_SHARES_BYTES
    }

    /// What a key shares with those of its product. Format 1's keys share the first digits of their time.
    pub fn folder(key: &str) -> &str {
        let slash = key.rfind('/').filter(|&slash| slash >= RAW_PREFIX.len());
        key.get(..slash.map_or(RAW_PREFIX.len() + 2, |slash| slash + 1)).unwrap_or(key)
    }

    pub fn received_ms(&self) -> u64 {
        self.received.0.saturating_mul(1_000).saturating_add(self.milliseconds.into())
    }

    /// The object's records, by product.
    pub fn divide<'a, T>(&self, mut records: &'a [T]) -> impl Iterator<Item = (Product, &'a [T])> {
        let is_alone = self.shares.len() == 1;
        self.shares.iter().map(move |&(product, count)| {
            let own;
            (own, records) = records.split_at_checked(count as usize).filter(|_| !is_alone).unwrap_or((records, &[]));
            (product, own)
        })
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
