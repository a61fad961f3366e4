//! Reads and writes one cluster at a time, with its quarterly summaries, its aliases and its place in the indexes.

use std::collections::BTreeSet;

use super::{
    cards::Cards,
    key::Key,
    outbox::{Announcement, News},
    writer::Writer,
};
use crate::{
    aggregate::{Aggregate, Facts, Growth, Sighted, Sighting, Sources, Summary},
    cluster::{BySignature, Card, Cluster, ClusterId, SIGNATURE_ROOM, SignatureId},
    record::{Product, Quarter, Record},
    storage::Result,
};

/// A quarter keeps signatures that have since left its cluster, up to this many in all.
const PART_SIGNATURE_ROOM: usize = 4 * SIGNATURE_ROOM;

/// The records of one signature in one slice.
pub struct Arrival<'a> {
    pub id: SignatureId,
    pub reports: Vec<Sighted<'a>>,
}

impl Arrival<'_> {
    pub fn sources(&self) -> Sources {
        self.reports.iter().fold(Sources::default(), |all, (_, sighting)| all.union(sighting.sources))
    }
}

/// A cluster that is being changed.
pub struct Draft {
    pub product: Product,
    pub cluster: Cluster,
    /// As they are stored.
    body: Vec<u8>,
    claims: BTreeSet<SignatureId>,
}

impl Draft {
    /// Saving then puts every signature in the index, as after an import.
    pub fn forget_index(&mut self) {
        self.claims.clear();
    }
}

impl Writer<'_> {
    pub fn cards(&self) -> Cards<'_> {
        Cards(self.documents.sql)
    }

    pub fn new_id(&self) -> ClusterId {
        // A version 4 UUID has fixed bits, but none among its first 48.
        ClusterId::of_hash((self.runtime.random() >> 64) as u64)
    }

    pub fn create(&self, product: Product, id: ClusterId) -> Draft {
        self.clusters_made.update(|made| made + 1);
        Draft {
            product,
            cluster: Cluster::new(id, self.clusters_made.get()),
            body: Vec::new(),
            claims: BTreeSet::new(),
        }
    }

    pub fn open(&self, product: Product, id: ClusterId) -> Result<Option<Draft>> {
        let stored = self.documents.get_with_body::<Cluster>(Key::Cluster(product, id))?;
        Ok(stored.map(|(cluster, body)| Draft { product, claims: cluster.claims(), cluster, body }))
    }

    pub fn announce(&self, draft: &Draft, news: News) {
        if !draft.cluster.triage.is_hidden {
            self.announcements.borrow_mut().push(Announcement {
                product: draft.product,
                cluster: draft.cluster.id,
                news,
            });
        }
    }

    /// Counts records under their signatures, for all time and by quarter. Give the strongest signatures first.
    pub fn count_in(&self, draft: &mut Draft, arrivals: &[Arrival]) -> Result<()> {
        let cluster = &mut draft.cluster;
        let mut places = SIGNATURE_ROOM;
        let mut placed = Vec::new();
        for arrival in arrivals {
            let is_known = cluster.signatures.get(arrival.id).is_some();
            let gets_a_place = !is_known && places > 0 && !cluster.pinned.contains(&arrival.id);
            places -= usize::from(gets_a_place);
            let id = if is_known || gets_a_place { arrival.id } else { SignatureId::REMAINDER };
            placed.extend(arrival.reports.iter().map(|&report| (id, report)));
        }
        self.add_by_signature(&mut cluster.signatures, &placed, Facts::add);
        let now = self.runtime.now().hour();
        placed.iter().for_each(|(_, (record, _))| cluster.pulse.add(record, now));

        let days: BTreeSet<_> = placed.iter().map(|(_, (record, _))| record.hour.day()).collect();
        for quarter in days.into_iter().map(|day| day.quarter()).collect::<BTreeSet<_>>() {
            let days = quarter.days();
            let within: Vec<_> = placed.iter().copied().filter(|(_, it)| days.contains(&it.0.hour.day())).collect();
            self.update_part(draft, quarter, |part| self.add_by_signature(part, &within, Summary::add))?;
        }
        Ok(())
    }

    fn add_by_signature<T: Aggregate>(
        &self,
        counts: &mut BySignature<T>,
        reports: &[(SignatureId, Sighted)],
        add: fn(&mut T, &Record, Sighting),
    ) {
        let mut growth = Growth::from(counts.size());
        for &(id, (record, sighting)) in reports {
            counts.update(id, |counts| add(counts, record, sighting));
            growth.note(counts, BySignature::size, |counts| drop(counts.tidy(&self.policy)));
        }
    }

    pub fn update_part<R>(
        &self,
        draft: &mut Draft,
        quarter: Quarter,
        change: impl FnOnce(&mut BySignature<Summary>) -> R,
    ) -> Result<R> {
        let (key, cluster) = (Key::Part(draft.product, quarter, draft.cluster.id), &mut draft.cluster);
        let is_stored = cluster.quarters.contains(&quarter);
        let mut part = if is_stored { self.documents.get_or_default(key)? } else { BySignature::default() };
        let output = change(&mut part);
        if part.is_empty() {
            cluster.quarters.retain(|&known| known != quarter);
            return self.documents.delete(key).map(|()| output);
        }
        let (body, _) = self.fit(&mut part, |part, policy| {
            if part.all().count() > policy.room(PART_SIGNATURE_ROOM) {
                let current = cluster.signatures.named().map(|(id, _)| id);
                let kept: BTreeSet<_> = current.take(policy.room(PART_SIGNATURE_ROOM)).collect();
                part.keep_only(|id| kept.contains(&id));
            }
            part.tidy(policy)
        })?;
        cluster.note_quarter(quarter);
        self.documents.put_raw(&key.to_string(), &body).map(|()| output)
    }

    /// Tidies and stores a cluster, and publishes it if it is due.
    pub fn save(&self, draft: &mut Draft) -> Result<Card> {
        let (now, min_sources) = (self.runtime.now(), self.policy.min_sources);
        let was_published = draft.cluster.published_at.is_some();
        draft.cluster.pulse.advance(now.hour(), min_sources);
        let (body, facts) = self.fit(&mut draft.cluster, |cluster, policy| {
            cluster.retire_signatures(policy);
            let facts = cluster.signatures.tidy(policy);
            if policy.admits(facts.summary.sources) {
                cluster.published_at.get_or_insert(now);
            }
            facts
        })?;
        if !was_published && draft.cluster.published_at.is_some() {
            self.announce(draft, News::Published);
        }

        let (id, claims) = (draft.cluster.id, draft.cluster.claims());
        if body != draft.body {
            self.documents.put_raw(&Key::Cluster(draft.product, id).to_string(), &body)?;
        }
        self.cards().reassign(id, &draft.claims, &claims)?;
        (draft.body, draft.claims) = (body, claims);
        let card = Card::of(&draft.cluster, &facts, &self.policy);
        self.cards().put(draft.product, &card)?;
        Ok(card)
    }

    /// Makes `other` part of `draft`, in every quarter. Its id redirects from now on.
    pub fn absorb(&self, draft: &mut Draft, other: Draft) -> Result<()> {
        for &quarter in &other.cluster.quarters {
            if let Some(theirs) = self.documents.get(Key::Part(other.product, quarter, other.cluster.id))? {
                self.update_part(draft, quarter, |part| part.absorb(theirs))?;
            }
        }
        self.delete(&other)?;
        let known_aliases = draft.cluster.aliases.len();
        draft.cluster.absorb(other.cluster);
        let mut new_aliases = draft.cluster.aliases.iter().skip(known_aliases);
        new_aliases.try_for_each(|&alias| self.documents.put(Key::Alias(draft.product, alias), &draft.cluster.id))
    }

    /// Deletes every row of a cluster.
    pub fn delete(&self, Draft { product, cluster, claims, .. }: &Draft) -> Result<()> {
        let parts = cluster.quarters.iter().map(|&quarter| Key::Part(*product, quarter, cluster.id));
        let aliases = cluster.aliases.iter().map(|&alias| Key::Alias(*product, alias));
        parts
            .chain(aliases)
            .chain([Key::Cluster(*product, cluster.id)])
            .try_for_each(|key| self.documents.delete(key))?;
        self.cards().reassign(cluster.id, claims, &BTreeSet::new())?;
        self.cards().delete(cluster.id)
    }
}
