//! Groups failed runs by their lanes: SimHash picks the candidates, and odds decide.

mod directory;
mod fingerprint;
mod labels;
mod odds;
mod profile;

pub use directory::Listing;
pub use fingerprint::fingerprint;
pub use labels::LabelUse;
pub use profile::Profile;

use std::{cmp::Reverse, collections::HashSet};

use super::{
    Cluster, ClusterId, ClusterStore, SignatureId,
    grouping::{Arrival, Grouping},
};
use crate::{
    aggregate::{Facts, Secret, Sources},
    record::{Label, Record, Run},
    storage::Result,
};
use directory::Directory;
use odds::is_surely_its_own;
use profile::bucket;

/// Bounds the time of one slice. What is left over is done at a later doubling.
const MAX_FOLD_CHECKS: usize = 512;
/// Folding asks for better than even odds, so that a cluster does not fold and part by turns.
const FOLD_LOG_ODDS: f64 = 1.0;

pub struct Lanes<'a, S> {
    store: &'a S,
    secret: Secret,
    labels: &'a LabelUse,
    directory: Directory<'a>,
}

impl<'a, S: ClusterStore> Lanes<'a, S> {
    pub fn new(store: &'a S, labels: &'a LabelUse, max_distance: u32) -> Result<Self> {
        let load = |id| Ok(store.lane_profile(id)?.and_then(|json| serde_json::from_str(&json).ok()));
        Ok(Self {
            store,
            secret: store.secret()?,
            labels,
            directory: Directory::new(Box::new(load), labels, max_distance),
        })
    }
}

impl<S: ClusterStore> Grouping for Lanes<'_, S> {
    type Body = Run;

    fn signature(&self, _: &Record, run: &Run) -> SignatureId {
        fn sorted(labels: &[Label]) -> Vec<&Label> {
            let mut labels: Vec<_> = labels.iter().collect();
            labels.sort();
            labels
        }
        let (lanes, mut issues) = (sorted(&run.lanes_failed), sorted(&run.failing_issues));
        issues.retain(|issue| !self.labels.is_routine(issue));
        // One cause's record that lost a lane can match another cause in all else, and only this tells them apart.
        let iterations = run.iterations.filter(|_| !lanes.is_empty()).map(bucket);
        let fields = [vec![&run.content_type], run.failure_class.iter().collect(), vec![], lanes, issues, vec![]];
        SignatureId::of_fields(self.secret, self.store.policy().product, fields, iterations)
    }

    /// The largest go first, so that a cause has its cluster before its noisy variants are judged.
    fn prepare(&mut self, strangers: &mut [Arrival<Run>], arriving: &[(ClusterId, usize)]) -> Result<()> {
        strangers.sort_by_cached_key(|it| Reverse((it.reports.len(), self.labels.best_support(it.first.1))));
        let listings = self.store.lane_listings()?.into_iter();
        self.directory.list(listings.filter_map(|(id, json)| Some((id, serde_json::from_str(&json).ok()?))), arriving);
        Ok(())
    }

    fn choose(&mut self, arrival: &Arrival<Run>, new_id: ClusterId) -> ClusterId {
        // Without lanes there is too little to weigh.
        if arrival.first.1.lanes_failed.is_empty() {
            return new_id;
        }
        let profile = Profile::of_records(&arrival.reports);
        let Some(home) = self.directory.best_home(&profile, |_, _| true) else {
            self.directory.set(new_id, profile, false);
            return new_id;
        };
        self.directory.join(home.id, &profile);
        home.id
    }

    fn most_alike(&self, arrival: &Arrival<Run>, cluster: &Cluster) -> Option<SignatureId> {
        let profile = fingerprint(&Profile::of_records(&arrival.reports));
        let distance = |facts| simhash::hamming_distance(profile, fingerprint(&Profile::of_facts(facts, 0)));
        cluster.signatures.all().min_by_key(|(_, facts)| distance(facts)).map(|(id, _)| id)
    }

    fn note_saved(&mut self, cluster: &Cluster, facts: &Facts) {
        let profile = Profile::of_cluster(cluster, facts);
        if profile.core_lanes().next().is_some() {
            self.directory.set(cluster.id, profile, cluster.triage.is_closed());
        }
    }

    fn note_deleted(&mut self, id: ClusterId) {
        self.directory.remove(id);
    }

    fn verdict_covers(&self, arrival: &Arrival<Run>, cluster: &Cluster) -> bool {
        cluster.lead().is_some_and(|(lead, _)| lead == arrival.id)
            || is_surely_its_own(
                &Profile::of_records(&arrival.reports),
                &Profile::of_cluster(cluster, &cluster.facts()),
                self.labels,
            )
    }

    fn misplaced(&self, cluster: &Cluster, due: &[SignatureId]) -> Vec<SignatureId> {
        let whole = Profile::of_cluster(cluster, &cluster.facts());
        let leaves = |id: &SignatureId| {
            let Some(facts) = cluster.signatures.get(*id).filter(|it| it.summary.runs.lanes_failed.total() > 0) else {
                return false;
            };
            let others = cluster.signatures.all().filter(|(other, _)| other != id);
            let sources = others.fold(Sources::default(), |all, (_, it)| all.union(it.summary.sources));
            let signature = Profile::of_facts(facts, 0);
            self.directory.should_leave(&signature, cluster.id, &whole.without(&signature, sources))
        };
        due.iter().copied().filter(leaves).collect()
    }

    fn new_home(&self, signature: &Facts, from: ClusterId) -> Option<ClusterId> {
        Some(self.directory.best_home(&Profile::of_facts(signature, 0), |other, _| other != from)?.id)
    }

    fn fold_candidates(&self, grown: &[ClusterId]) -> Vec<ClusterId> {
        let (mut near, mut listed) = (Vec::new(), HashSet::new());
        for profile in grown.iter().take(MAX_FOLD_CHECKS).filter_map(|&id| self.directory.profile(id)) {
            for other in self.directory.candidates(profile) {
                let records = self.directory.profile(other).map(|it| it.records).filter(|&it| it <= profile.records);
                near.extend(records.filter(|_| listed.insert(other)).map(|records| (records as u64, other)));
            }
        }
        near.sort_by_key(|&(records, _)| records);
        near.into_iter().take(MAX_FOLD_CHECKS).map(|(_, id)| id).collect()
    }

    fn fold_target(&self, id: ClusterId) -> Option<ClusterId> {
        let profile = self.directory.profile(id)?;
        let home =
            self.directory.best_home(profile, |other, theirs| other != id && theirs.records >= profile.records)?;
        (home.log_odds > FOLD_LOG_ODDS).then_some(home.id)
    }

    fn finish(&self) -> Result<()> {
        self.directory.load_error.get().map_or(Ok(()), Err)
    }
}
