//! Remembers who sent the signatures that found no room, so that one which keeps coming gathers its sources.
//!
//! Amid a long tail of one-off failures, a real one may be evicted before its second sender is heard from.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use super::{key::Key, writer::Writer};
use crate::{
    aggregate::{Aggregate, Claim, Policy, Sources, crowded_out},
    cluster::SignatureId,
    record::Day,
    storage::Result,
};

const SHARDS: i64 = 16;
const CAPACITY: usize = 4_096;

/// One shard: each signature with its sources and the day of its latest eviction, sorted by id.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Evicted(Vec<(SignatureId, Sources, Day)>);

impl Aggregate for Evicted {
    fn merge(&mut self, other: &Self) {
        self.0.extend(&other.0);
        self.0.sort_by_key(|entry| entry.0);
        self.0.dedup_by(|next, kept| {
            if next.0 == kept.0 {
                *kept = (kept.0, kept.1.union(next.1), kept.2.max(next.2));
            }
            next.0 == kept.0
        });
    }

    fn tidy(&mut self, policy: &Policy) {
        self.0.retain(|&(.., day)| policy.today.days_since(day) < policy.retention_days);
        if self.0.len() > CAPACITY {
            self.0.sort_by_key(|&(_, sources, day)| (sources.count(), day));
            let claims: Vec<_> =
                self.0.iter().map(|it| Claim { networks: it.1.networks(), is_familiar: false }).collect();
            let mut goes = crowded_out(&claims, CAPACITY).into_iter();
            self.0.retain(|_| goes.next() == Some(false));
            self.0.sort_by_key(|entry| entry.0);
        }
    }
}

fn by_shard<T>(items: impl IntoIterator<Item = T>, id: impl Fn(&T) -> SignatureId) -> BTreeMap<u8, Vec<T>> {
    let mut shards = BTreeMap::<_, Vec<_>>::new();
    for item in items {
        shards.entry((id(&item).number() % SHARDS) as u8).or_default().push(item);
    }
    shards
}

pub fn remember(writer: &Writer, signatures: Vec<(SignatureId, Sources)>) -> Result<()> {
    let Policy { product, today, .. } = writer.policy;
    for (shard, new) in by_shard(signatures.into_iter().map(|(id, sources)| (id, sources, today)), |it| it.0) {
        writer.documents.update(Key::Evicted(product, shard), |known: &mut Evicted| {
            known.merge(&Evicted(new));
            known.tidy(&writer.policy);
        })?;
    }
    Ok(())
}

pub fn recall(writer: &Writer, signatures: &[SignatureId]) -> Result<HashMap<SignatureId, Sources>> {
    let mut found = HashMap::new();
    for (shard, ids) in by_shard(signatures.iter().copied(), |&id| id) {
        let Evicted(known) = writer.documents.get_or_default(Key::Evicted(writer.policy.product, shard))?;
        let entry = |id| known.get(known.binary_search_by_key(&id, |entry| entry.0).ok()?);
        found.extend(ids.into_iter().filter_map(entry).map(|&(id, sources, _)| (id, sources)));
    }
    Ok(found)
}
