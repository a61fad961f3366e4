//! The clusters that may be one bug with another: suggestions to merge, and the answer to a look-up.

use super::reader::Reader;
use crate::{
    aggregate::OfKind,
    cluster::{ClusterId, Profile, find_bug, fingerprint, suggestions},
    publish::{Lookup, Rule, Scope, Viewed},
    record::{Body, CrashKeys, Record, Version},
    storage::Result,
};

const MAX_SIMILAR: usize = 5;
/// So many crashes are read, and their types compared, to choose those.
const CRASHES_COMPARED: usize = 12;
/// Unrelated fingerprints differ in 32 bits, give or take 4.
const SIMILAR_DISTANCE: u32 = 20;
/// With one, any sender could hold back every verdict. With `MIN_SOURCES`, a fix would be confirmed before it showed.
const SOURCES_OF_A_SUCCESSOR: u32 = 2;
const CLUSTERS_A_KEY: usize = 32;

fn has_same_class(one: &Viewed, other: &Viewed, scope: Scope) -> bool {
    let [ours, theirs] = [one, other].map(|it| it.facts.summary.classes.leading(scope.rule.min_sources()));
    ours.first().map(|it| &it.value) == theirs.first().map(|it| &it.value)
}

impl<O> Reader<'_, O> {
    /// Likeliest first.
    pub fn similar(&self, viewed: &Viewed) -> Result<Vec<Viewed>> {
        let scope = self.scope;
        let ranked = match viewed.facts.summary.main_kind() {
            OfKind::Crashes(_) => self.sharing_frames(viewed, scope)?,
            OfKind::Runs(_) | OfKind::Commands(_) => self.near_by_simhash(viewed, scope)?,
        };
        let mut similar = Vec::new();
        for (id, likeness) in ranked.into_iter().filter(|it| !viewed.cluster.aliases.contains(&it.0)) {
            let Some(other) = self.load(id)? else { continue };
            let bonus = if has_same_class(viewed, &other, scope) { suggestions::SAME_TYPE } else { 0.0 };
            similar.push((likeness.map(|it| it + bonus), other));
        }
        similar.sort_by(|a, b| b.0.unwrap_or(0.0).total_cmp(&a.0.unwrap_or(0.0)));
        Ok(similar.into_iter().take(MAX_SIMILAR).map(|(_, other)| other).collect())
    }

    fn sharing_frames(&self, viewed: &Viewed, scope: Scope) -> Result<Vec<(ClusterId, Option<f64>)>> {
        let (index, features) = (&self.index, suggestions::features(&viewed.facts, scope.rule.min_sources()));
        let labels: Vec<_> = features.iter().map(|&(_, label)| label).collect();
        let postings = index.postings(scope.product, &labels, scope.is_admin, suggestions::CLUSTERS_A_FRAME)?;
        let census = index.census(scope.product)?;
        let ranked = suggestions::rank(
            viewed.cluster.id,
            &features,
            &postings,
            if scope.is_admin { census.all } else { census.public },
        );
        Ok(ranked.into_iter().take(CRASHES_COMPARED).map(|(id, likeness)| (id, Some(likeness))).collect())
    }

    /// These are in order already.
    fn near_by_simhash(&self, viewed: &Viewed, scope: Scope) -> Result<Vec<(ClusterId, Option<f64>)>> {
        let own = fingerprint(&Profile::of_facts(&viewed.facts, scope.rule.min_sources()));
        let others = self.index.fingerprints(scope)?.into_iter().filter(|it| it.0 != viewed.cluster.id);
        let distances = others.map(|(id, theirs)| (simhash::hamming_distance(own, theirs), id));
        let mut nearest: Vec<_> = distances.filter(|it| it.0 <= SIMILAR_DISTANCE).collect();
        nearest.sort_by_key(|&(distance, _)| distance);
        Ok(nearest.into_iter().take(MAX_SIMILAR).map(|(_, id)| (id, None)).collect())
    }

    /// A cluster that may be a fixed one under a new name: it is new since the fix, and is the best suggestion or
    /// one of the same class. Ask with an admin's scope, since it may not be published yet.
    pub fn successor(&self, viewed: &Viewed) -> Result<Option<Viewed>> {
        let (triage, scope) = (&viewed.cluster.triage, self.scope);
        if triage.fixed_in.is_empty() {
            return Ok(None);
        }
        let least = SOURCES_OF_A_SUCCESSOR.min(scope.public_rule.min_sources());
        let is_new = |other: &Viewed| {
            let lowest = other.versions(Rule::new(least)).0.into_iter().find(|it| it != Version::UNKNOWN.label());
            lowest.is_some_and(|version| triage.should_be_fixed_in(&version))
        };
        let similar = self.similar(viewed)?.into_iter().enumerate();
        let likely = similar.filter(|(place, other)| *place == 0 || has_same_class(viewed, other, scope));
        Ok(likely.map(|(_, other)| other).find(is_new))
    }

    /// It reads only what the index has as public, so nothing that is withheld can change the answer.
    pub fn look_up(&self, record: &Record, origin: &str) -> Result<Lookup> {
        let (Body::Crash(crash), scope) = (&record.body, self.scope) else { return Ok(Lookup::default()) };
        let keys = CrashKeys::of(crash, &record.version);
        let postings =
            self.index.postings(scope.product, &keys.searched().collect::<Vec<_>>(), false, CLUSTERS_A_KEY)?;
        let found = find_bug(crash, &record.version, &postings).map(|id| self.load(id)).transpose()?.flatten();
        Ok(found.map(|viewed| Lookup::of(&viewed, &record.version, scope, origin)).unwrap_or_default())
    }
}
