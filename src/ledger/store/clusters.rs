//! Reads and writes one cluster at a time, with its quarterly summaries, its aliases and its place in the indexes.

use std::{
    collections::{BTreeSet, HashMap},
    ops::{Deref, DerefMut},
};

use super::{capacity, documents::Documents, evicted, index::IndexEntry, key::Key, writer::Writer};
use crate::{
    aggregate::{Aggregate, Facts, Growth, Policy, Secret, Sighted, Sighting, Sources, Summary},
    alerts::{Announcement, News},
    cluster::{
        BySignature, Cluster, ClusterId, ClusterStore, EventKind, Evicted, Plan, Postings, SIGNATURE_CAPACITY,
        SignatureId, Status,
    },
    publish::{Scope, Viewed},
    record::{Label, Product, Quarter, Record},
    runtime::Runtime,
    storage::Result,
};

/// A quarter keeps signatures that have since left its cluster, up to this many in all.
const QUARTER_SIGNATURE_CAPACITY: usize = 4 * SIGNATURE_CAPACITY;

/// So many quarters are kept.
const QUARTERS_KEPT: u32 = 20;

/// A cluster that is being changed.
pub struct OpenCluster {
    pub cluster: Cluster,
    /// Until it is first saved.
    is_new: bool,
    /// As they are stored.
    body: Vec<u8>,
    claims: BTreeSet<SignatureId>,
}

impl Deref for OpenCluster {
    type Target = Cluster;

    fn deref(&self) -> &Cluster {
        &self.cluster
    }
}

impl DerefMut for OpenCluster {
    fn deref_mut(&mut self) -> &mut Cluster {
        &mut self.cluster
    }
}

impl ClusterStore for Writer<'_> {
    type Open = OpenCluster;

    fn policy(&self) -> &Policy<'_> {
        &self.policy
    }

    fn runtime(&self) -> &dyn Runtime {
        self.runtime
    }

    fn secret(&self) -> Result<Secret> {
        Writer::secret(self)
    }

    fn new_id(&self) -> ClusterId {
        // A version 4 UUID has fixed bits, but none among its first 48.
        ClusterId::of_hash((self.runtime.random() >> 64) as u64)
    }

    fn homes(&self, signatures: &[SignatureId]) -> Result<HashMap<SignatureId, ClusterId>> {
        self.index.homes(signatures)
    }

    fn lane_listings(&self) -> Result<Vec<(ClusterId, String)>> {
        self.index.listings(self.policy.product)
    }

    fn lane_profile(&self, id: ClusterId) -> Result<Option<String>> {
        self.index.profile(self.policy.product, id)
    }

    fn crash_postings(&self, keys: &[&Label]) -> Result<Postings> {
        self.index.all_postings(self.policy.product, keys)
    }

    fn earlier_sources(&self, signatures: &[SignatureId]) -> Result<HashMap<SignatureId, Sources>> {
        evicted::recall(self, signatures)
    }

    fn make_room(&self, plans: &[&Plan], evicted: &mut Evicted) -> Result<Vec<ClusterId>> {
        let mut signatures = Vec::new();
        let losers = capacity::choose_losers(self.index, plans, &self.policy)?;
        let plans: HashMap<_, _> = plans.iter().map(|plan| (plan.id, plan)).collect();
        for &id in &losers {
            let plan = plans.get(&id);
            evicted.clusters += 1;
            evicted.records += plan.map_or(0, |plan| plan.records as u64);
            signatures.extend(plan.into_iter().flat_map(|plan| &plan.signatures));
            if plan.is_none_or(|plan| !plan.is_new)
                && let Some(open) = self.open(id)?
            {
                evicted.records += open.signatures.all().map(|(_, it)| it.summary.records).sum::<u64>();
                signatures.extend(open.signatures.named().map(|(id, it)| (id, it.summary.sources)));
                self.delete(&open)?;
            }
        }
        evicted::remember(self, signatures).map(|()| losers)
    }

    fn replace_damaged(&self, id: ClusterId) -> Result<OpenCluster> {
        let mut open = self.create(self.new_id());
        open.triage.is_hidden = self.index.standing(id)?.is_some_and(|it| it.is_hidden || it.has_private);
        Ok(open)
    }

    fn create(&self, id: ClusterId) -> OpenCluster {
        self.clusters_made.update(|made| made + 1);
        OpenCluster { is_new: true, ..self.adopt(Cluster::new(id, self.clusters_made.get())) }
    }

    fn open(&self, id: ClusterId) -> Result<Option<OpenCluster>> {
        let stored = self.documents.get_with_body::<Cluster>(Key::Cluster(self.policy.product, id))?;
        Ok(stored.map(|(cluster, body)| OpenCluster { claims: cluster.claims(), cluster, body, is_new: false }))
    }

    fn count_in(&self, open: &mut OpenCluster, arrivals: &[(SignatureId, &[Sighted])]) -> Result<()> {
        let mut places = SIGNATURE_CAPACITY;
        let mut placed = Vec::new();
        for &(id, reports) in arrivals {
            let is_known = open.signatures.get(id).is_some();
            let gets_a_place = !is_known && places > 0;
            places -= usize::from(gets_a_place);
            let id = if is_known || gets_a_place { id } else { open.remainder_for(id) };
            placed.extend(reports.iter().map(|&report| (id, report)));
        }
        self.add_by_signature(&mut open.signatures, &placed, Facts::add);
        let now = self.runtime.now().hour();
        placed.iter().for_each(|(_, (record, _))| open.hourly.add(record, now));

        let days: BTreeSet<_> = placed.iter().map(|(_, (record, _))| record.hour.day()).collect();
        for quarter in days.into_iter().map(|day| day.quarter()).collect::<BTreeSet<_>>() {
            let days = quarter.days();
            let within: Vec<_> = placed.iter().copied().filter(|(_, it)| days.contains(&it.0.hour.day())).collect();
            let add = |summaries: &mut _| self.add_by_signature(summaries, &within, Summary::add);
            if quarter != self.policy.today.quarter() || !open.quarters.contains(&quarter) {
                self.update_quarter(open, quarter, add)?;
                continue;
            }
            if open.unfiled.as_ref().is_some_and(|(earlier, _)| *earlier != quarter) {
                self.file_quarter(open)?;
            }
            add(&mut open.unfiled.get_or_insert_with(|| (quarter, BySignature::default())).1);
        }
        Ok(())
    }

    fn update_this_quarter<R>(
        &self,
        open: &mut OpenCluster,
        change: impl FnOnce(&mut BySignature<Summary>) -> R,
    ) -> Result<R> {
        self.update_quarter(open, self.policy.today.quarter(), change)
    }

    fn absorb(&self, open: &mut OpenCluster, mut other: OpenCluster) -> Result<()> {
        let product = self.policy.product;
        self.file_quarter(&mut other)?;
        for &quarter in &other.quarters {
            if let Some(theirs) = self.documents.get(Key::ClusterQuarter(product, quarter, other.id))? {
                self.update_quarter(open, quarter, |summaries| summaries.absorb(theirs))?;
            }
        }
        self.delete(&other)?;
        let known_aliases = open.aliases.len();
        open.cluster.absorb(other.cluster);
        let mut new_aliases = open.aliases.iter().skip(known_aliases);
        new_aliases.try_for_each(|&alias| self.documents.put(Key::Alias(product, alias), &open.id))
    }

    fn announce(&self, open: &mut OpenCluster, event: EventKind) {
        match event {
            EventKind::Regressed => self.queue(open, News::Regressed),
            EventKind::Spiking => self.queue(open, News::Spiking),
            EventKind::Fixed => {}
        }
    }

    fn save(&self, open: &mut OpenCluster) -> Result<Facts> {
        let (now, product) = (self.runtime.now(), self.policy.product);
        let was_published = open.published_at.is_some();
        open.hourly.advance(now.hour(), self.policy.min_sources);
        if !open.triage.is_hidden
            && std::mem::take(&mut open.triage.owes_alert)
            && open.triage.status == Status::Regressed
        {
            self.queue(open, News::Regressed);
        }
        let (body, facts) = self.fit(&mut open.cluster, |cluster, policy| {
            let facts = cluster.tidy(policy);
            if cluster.has_enough_sources(policy.min_sources) {
                cluster.published_at.get_or_insert(now);
            }
            facts
        })?;
        if !was_published && open.published_at.is_some() {
            self.queue(open, News::Published);
        }

        let tells_of_waiting = self.settings.webhook.as_ref().is_some_and(|webhook| webhook.tells_of_waiting);
        if tells_of_waiting && open.is_new && open.published_at.is_none() {
            self.queue(open, News::Waiting);
        }

        let claims = open.claims();
        if body != open.body {
            self.documents.put_raw(&Key::Cluster(product, open.id).to_string(), &body)?;
        }
        self.index.reassign(open.id, &open.claims, &claims);
        (open.body, open.claims, open.is_new) = (body, claims, false);

        // The entry is made from what a reader sees, which owns its cluster.
        let cluster = std::mem::replace(&mut open.cluster, Cluster::new(ClusterId::of_hash(0), 0));
        let viewed = Viewed::whole(cluster, facts, self.policy.min_sources);
        let entry =
            IndexEntry::of(&viewed, open.body.len(), Scope::new(self.settings, product, false, self.policy.today));
        open.cluster = viewed.cluster;
        self.index.put(&entry, self.is_analysis).map(|()| viewed.facts)
    }
}

impl Writer<'_> {
    fn queue(&self, cluster: &Cluster, news: News) {
        if !cluster.triage.is_hidden {
            self.announcements.borrow_mut().push(Announcement {
                product: self.policy.product,
                cluster: cluster.id,
                news,
            });
        }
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

    pub fn update_quarter<R>(
        &self,
        cluster: &mut Cluster,
        quarter: Quarter,
        change: impl FnOnce(&mut BySignature<Summary>) -> R,
    ) -> Result<R> {
        let key = Key::ClusterQuarter(self.policy.product, quarter, cluster.id);
        let is_stored = cluster.quarters.contains(&quarter);
        let mut summaries = if is_stored { self.documents.get_or_default(key)? } else { BySignature::default() };
        if let Some((_, unfiled)) = cluster.unfiled.take_if(|(of, _)| *of == quarter) {
            summaries.absorb(unfiled);
        }
        let output = change(&mut summaries);
        if summaries.is_empty() {
            cluster.quarters.retain(|&known| known != quarter);
            return self.documents.delete(key).map(|()| output);
        }
        let (body, _) = self.fit(&mut summaries, |summaries, policy| {
            if summaries.all().count() > policy.capacity(QUARTER_SIGNATURE_CAPACITY) {
                let current = cluster.signatures.named().map(|(id, _)| id);
                let kept: BTreeSet<_> = current.take(policy.capacity(QUARTER_SIGNATURE_CAPACITY)).collect();
                summaries.regroup(|id| if kept.contains(&id) { id } else { cluster.remainder_for(id) });
            }
            summaries.tidy(policy)
        })?;
        cluster.note_quarter(quarter);
        self.documents.put_raw(&key.to_string(), &body).map(|()| output)
    }

    /// Moves what the cluster holds of a quarter to that quarter's own row.
    pub fn file_quarter(&self, cluster: &mut Cluster) -> Result<()> {
        let quarter = cluster.unfiled.as_ref().map(|(quarter, _)| *quarter);
        quarter.map_or(Ok(()), |quarter| self.update_quarter(cluster, quarter, |_| {}))
    }

    /// For a cluster that a split has made or restored, which is no news to its maintainer.
    pub fn adopt(&self, cluster: Cluster) -> OpenCluster {
        OpenCluster { cluster, is_new: false, body: Vec::new(), claims: BTreeSet::new() }
    }

    pub fn keeps_quarter(&self, quarter: Quarter) -> bool {
        self.policy.today.quarter().quarters_since(quarter) < QUARTERS_KEPT
    }

    /// Applies expiry, withdrawals and the settings to a cluster, and ranks it afresh. `reindexes` after the index is reset.
    pub fn tidy_cluster(&self, id: ClusterId, reindexes: bool) -> Result<()> {
        let Some(mut open) = self.open(id)? else { return Ok(()) };
        let Summary { mut sources, last_received, .. } = open.facts().summary;
        sources.tidy(&self.policy);
        // A cluster that is not public is a few senders' records in all but name, and goes when they would. A
        // hidden one stays, emptied of its values, so that it is still hidden if it comes again.
        if self.policy.expires(sources, last_received) && !open.triage.is_hidden {
            return self.delete(&open);
        }
        self.file_quarter(&mut open)?;
        open.quarters.retain(|&quarter| self.keeps_quarter(quarter));
        if reindexes {
            open.claims.clear();
        }
        self.save(&mut open).map(drop)
    }

    /// Deletes every row of a cluster.
    pub fn delete(&self, OpenCluster { cluster, claims, .. }: &OpenCluster) -> Result<()> {
        let product = self.policy.product;
        let quarters = cluster.quarters.iter().map(|&quarter| Key::ClusterQuarter(product, quarter, cluster.id));
        let aliases = cluster.aliases.iter().map(|&alias| Key::Alias(product, alias));
        for key in quarters.chain(aliases).chain([Key::Cluster(product, cluster.id)]) {
            self.documents.delete(key)?;
        }
        self.index.reassign(cluster.id, claims, &BTreeSet::new());
        self.index.delete(product, cluster.id)
    }
}

impl Documents<'_> {
    /// Visits a slice of the clusters' summaries for one quarter. Returns the last key done, if more remain.
    pub fn each_cluster_quarter(
        self,
        product: Product,
        quarter: Quarter,
        after: &str,
        mut visit: impl FnMut(ClusterId, BySignature<Summary>) -> Result<()>,
    ) -> Result<Option<String>> {
        // A slice ends before the keys of one listing do.
        const SLICE_BYTES: usize = 2 << 20;
        const MIN_ROW_BYTES: usize = 5 << 10;
        let mut bytes = 0;
        for (name, size) in self.keys(&Key::ClusterQuarter(product, quarter, ClusterId::of_hash(0)).folder(), after)? {
            if let Some(key @ Key::ClusterQuarter(.., id)) = Key::parse(&name)
                && let Some(summaries) = self.get(key)?
            {
                visit(id, summaries)?;
            }
            bytes += size.max(MIN_ROW_BYTES);
            if bytes >= SLICE_BYTES {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }
}
