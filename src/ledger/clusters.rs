//! A product's clusters while a transaction changes them, with their quarterly summaries and their aliases.

use std::cmp::Reverse;

use super::{
    Documents,
    commit::Sighted,
    documents::{Key, decode, encode},
};
use crate::{
    aggregate::{Merge, Summary},
    cluster::{Cluster, ClusterId, Group, Known, Profile, regroup},
    record::{Product, Quarter, Timestamp},
    settings::Settings,
    storage::Result,
};

/// Failures clustered at a time. Junk makes a cluster of each, so this bounds memory between evictions.
const ROUND_FAILURES: usize = 1_000;
const MAX_CLUSTERS: usize = 1_000;
/// Places kept for the newest clusters, however weak, so that a new cause has time to gather sources.
const NEWCOMER_ROOM: usize = 200;
/// All of a product's clusters are in memory at once.
const MAX_BYTES: usize = 12 << 20;

pub struct ClusterBook<'a> {
    documents: Documents<'a>,
    product: Product,
    entries: Vec<Entry>,
}

struct Entry {
    cluster: Cluster,
    /// The size of its row, or 0 while it has none.
    stored_bytes: usize,
    changed: bool,
    /// What this transaction adds to each quarter's summary.
    additions: Vec<(Quarter, Summary)>,
}

impl Entry {
    fn update_quarter(&mut self, quarter: Quarter, change: impl FnOnce(&mut Summary)) {
        if !self.additions.iter().any(|(known, _)| *known == quarter) {
            self.cluster.note_quarter(quarter);
            self.additions.push((quarter, Summary::default()));
        }
        if let Some((_, summary)) = self.additions.iter_mut().find(|(known, _)| *known == quarter) {
            change(summary);
        }
    }

    fn strength(&self) -> impl Ord + use<> {
        let Cluster { published_at, triage, summary, serial, .. } = &self.cluster;
        (triage.is_touched(), published_at.is_some(), summary.sources.count(), summary.records, *serial)
    }
}

impl<'a> ClusterBook<'a> {
    pub fn load(documents: Documents<'a>, product: Product) -> Result<Self> {
        let mut entries = Vec::new();
        documents.scan(&Key::all_clusters(product), &mut |_, body| {
            entries.push(Entry { cluster: decode(body)?, stored_bytes: body.len(), changed: false, additions: vec![] });
            Ok(())
        })?;
        // Ids are random, and the outcome of a tie must not be.
        entries.sort_by_key(|entry| entry.cluster.serial);
        Ok(Self { documents, product, entries })
    }

    /// `next_identity` gives a new cluster's id hash and serial.
    pub fn add(
        &mut self,
        failures: &[Sighted],
        settings: &Settings,
        now: Timestamp,
        next_identity: &mut dyn FnMut() -> (u64, u64),
    ) -> Result<()> {
        for failures in failures.chunks(ROUND_FAILURES) {
            let known = self.entries.iter().map(|Entry { cluster, .. }| Known {
                profile: Profile::of_summary(&cluster.summary, 0),
                triaged: cluster.triage.is_touched(),
            });
            let profiles: Vec<_> = failures.iter().map(|(record, _)| Profile::of_record(record)).collect();
            let groups = regroup(known.collect(), &profiles, settings.cluster_distance);

            let mut untouched: Vec<_> = self.entries.drain(..).map(Some).collect();
            for Group { known, failures: mut members } in groups {
                let known = known.into_iter().filter_map(|index| untouched.get_mut(index)?.take()).collect();
                members.sort_by_key(|&index| index);
                let mut members = members.into_iter().filter_map(|index| failures.get(index)).peekable();
                let mut entry = self.fold(known)?.unwrap_or_else(|| {
                    let (hash, serial) = next_identity();
                    let day = members.peek().map_or(now.day(), |(record, _)| record.hour.day());
                    let cluster = Cluster::new(ClusterId::of_hash(hash), serial, day);
                    Entry { cluster, stored_bytes: 0, changed: true, additions: Vec::with_capacity(1) }
                });
                for &(record, sighting) in members {
                    entry.cluster.add(record, sighting, settings.min_sources, now);
                    entry.update_quarter(record.hour.day().quarter(), |summary| summary.add(record, sighting));
                }
                entry.cluster.publish_if_due(settings.min_sources, now);
                self.entries.push(Entry { changed: true, ..entry });
            }
            self.entries.extend(untouched.into_iter().flatten());
            self.entries.sort_by_key(|entry| entry.cluster.serial);
            self.evict_down_to(MAX_CLUSTERS, usize::MAX)?;
        }
        Ok(())
    }

    /// Makes one cluster of several, under the id of the most senior.
    fn fold(&self, mut entries: Vec<Entry>) -> Result<Option<Entry>> {
        let senior = entries.iter().enumerate().max_by_key(|(_, entry)| entry.cluster.seniority());
        let Some(mut survivor) = senior.map(|(index, _)| index).map(|index| entries.swap_remove(index)) else {
            return Ok(None);
        };
        for Entry { cluster, stored_bytes, additions, .. } in entries {
            for &quarter in &cluster.quarters {
                if let Some(stored) = self.documents.get(Key::Part(self.product, quarter, cluster.id))? {
                    survivor.update_quarter(quarter, |summary| summary.merge(stored));
                }
            }
            for (quarter, addition) in additions {
                survivor.update_quarter(quarter, |summary| summary.merge(addition));
            }
            remove(self.documents, self.product, &cluster)?;
            let (id, known_aliases) = (cluster.id, survivor.cluster.aliases.len());
            survivor.cluster.absorb(cluster);
            // Nobody can have seen the id of a cluster that was never stored.
            survivor.cluster.aliases.retain(|&alias| stored_bytes > 0 || alias != id);
            for &alias in survivor.cluster.aliases.iter().skip(known_aliases) {
                self.documents.put(Key::Alias(self.product, alias), &survivor.cluster.id)?;
            }
        }
        Ok(Some(survivor))
    }

    /// Drops the weakest clusters, sparing the newest, until both limits hold.
    fn evict_down_to(&mut self, max_clusters: usize, max_bytes: usize) -> Result<()> {
        let mut bytes: usize = self.entries.iter().map(|entry| entry.stored_bytes).sum();
        let mut count = self.entries.len();
        if count <= max_clusters && bytes <= max_bytes {
            return Ok(());
        }
        // Newcomers are spared only while small, or large junk could push out everything else.
        let is_spared = |index: usize, entry: &Entry| {
            index + NEWCOMER_ROOM >= count && entry.stored_bytes <= MAX_BYTES / MAX_CLUSTERS
        };
        let mut order: Vec<_> = self.entries.iter().enumerate().collect();
        order.sort_by_key(|&(index, entry)| Reverse((is_spared(index, entry), entry.strength())));
        let mut order: Vec<_> = order.into_iter().map(|(index, _)| index).collect();
        let mut entries: Vec<_> = self.entries.drain(..).map(Some).collect();
        while count > max_clusters || bytes > max_bytes {
            let Some(entry) = order.pop().and_then(|index| entries.get_mut(index)?.take()) else { break };
            (count, bytes) = (count - 1, bytes - entry.stored_bytes);
            if entry.stored_bytes > 0 || !entry.cluster.aliases.is_empty() {
                remove(self.documents, self.product, &entry.cluster)?;
            }
        }
        self.entries.extend(entries.into_iter().flatten());
        Ok(())
    }

    pub fn save(mut self) -> Result<()> {
        for entry in self.entries.iter_mut().filter(|entry| entry.changed) {
            let id = entry.cluster.id;
            for (quarter, addition) in std::mem::take(&mut entry.additions) {
                self.documents
                    .update(Key::Part(self.product, quarter, id), |part: &mut Summary| part.merge(addition))?;
            }
            let body = encode(&entry.cluster)?;
            self.documents.put_raw(&Key::Cluster(self.product, id).to_string(), &body)?;
            entry.stored_bytes = body.len();
        }
        self.evict_down_to(MAX_CLUSTERS, MAX_BYTES)
    }
}

/// Deletes every row of a cluster.
pub fn remove(documents: Documents, product: Product, cluster: &Cluster) -> Result<()> {
    let parts = cluster.quarters.iter().map(|&quarter| Key::Part(product, quarter, cluster.id));
    let aliases = cluster.aliases.iter().map(|&alias| Key::Alias(product, alias));
    parts.chain(aliases).chain([Key::Cluster(product, cluster.id)]).try_for_each(|key| documents.delete(key))
}
