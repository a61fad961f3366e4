//! Finds the cluster that a signature, or a smaller cluster, belongs in. SimHash picks the candidates, and odds decide.

use std::{
    cell::{Cell, OnceCell},
    collections::HashMap,
};

use serde::{Deserialize, Serialize};

use super::{
    fingerprint,
    labels::LabelUse,
    odds::{is_surely_its_own, log_odds},
    profile::Profile,
};
use crate::{
    cluster::ClusterId,
    record::Hex64,
    storage::{Result, StorageError},
};

/// How many of the nearest fingerprints are weighed, which bounds the work for one signature.
const MAX_CANDIDATES: usize = 16;
/// Of the clusters in one lane, so many of the strongest and of the newest are looked at.
const STRONGEST_IN_LANE: usize = 512;
const NEWEST_IN_LANE: usize = 32;

/// What the search needs of a cluster that has failing lanes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Listing {
    pub lanes: Vec<u32>,
    pub fingerprint: Hex64,
    /// Fixed, muted or hidden, so that it takes only what is surely its own.
    pub is_closed: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Home {
    pub id: ClusterId,
    pub log_odds: f64,
}

struct Entry {
    is_closed: bool,
    /// Each is worked out or loaded when first needed. Junk in lanes of its own needs neither.
    fingerprint: OnceCell<u64>,
    profile: OnceCell<Option<Profile>>,
}

pub struct Directory<'a> {
    entries: HashMap<ClusterId, Entry>,
    by_lane: HashMap<u32, Vec<ClusterId>>,
    load: Load<'a>,
    pub load_error: Cell<Option<StorageError>>,
    /// The records of known signatures that the slice is about to add to each cluster.
    arriving: HashMap<ClusterId, usize>,
    labels: &'a LabelUse,
    max_distance: u32,
}

type Load<'a> = Box<dyn Fn(ClusterId) -> Result<Option<Profile>> + 'a>;

impl<'a> Directory<'a> {
    pub fn new(load: Load<'a>, labels: &'a LabelUse, max_distance: u32) -> Self {
        let (entries, by_lane, load_error, arriving) = Default::default();
        Self { entries, by_lane, load, load_error, arriving, labels, max_distance }
    }

    /// Takes the stored listings, strongest first.
    pub fn list(&mut self, listings: impl Iterator<Item = (ClusterId, Listing)>, arriving: &[(ClusterId, usize)]) {
        self.arriving = arriving.iter().copied().collect();
        for (id, Listing { lanes, fingerprint, is_closed }) in listings {
            self.entries.insert(id, Entry { is_closed, fingerprint: fingerprint.0.into(), profile: OnceCell::new() });
            for lane in lanes {
                self.by_lane.entry(lane).or_default().push(id);
            }
        }
    }

    pub fn profile(&self, id: ClusterId) -> Option<&Profile> {
        let load = || {
            let mut profile = (self.load)(id).map_err(|error| self.load_error.set(Some(error))).ok()??;
            profile.grow_by(self.arriving.get(&id).copied().unwrap_or(0) as f64);
            Some(profile)
        };
        self.entries.get(&id)?.profile.get_or_init(load).as_ref()
    }

    /// Lists a cluster, or replaces what is known of it.
    pub fn set(&mut self, id: ClusterId, profile: Profile, is_closed: bool) {
        let is_new = !self.entries.contains_key(&id);
        for lane in profile.core_lanes() {
            let members = self.by_lane.entry(lane).or_default();
            if is_new || !members.contains(&id) {
                members.push(id);
            }
        }
        self.entries.insert(id, Entry { is_closed, fingerprint: OnceCell::new(), profile: Some(profile).into() });
    }

    pub fn remove(&mut self, id: ClusterId) {
        self.entries.remove(&id);
    }

    /// Counts a signature in a cluster, so that the next one is judged against both.
    pub fn join(&mut self, id: ClusterId, signature: &Profile) {
        self.profile(id);
        let Some(Entry { profile, fingerprint, .. }) = self.entries.get_mut(&id) else { return };
        let Some(Some(profile)) = profile.get_mut() else { return };
        let before = profile.records;
        profile.absorb(signature);
        if (profile.records as u64).ilog2() > (before.max(1.0) as u64).ilog2() {
            fingerprint.take();
        }
    }

    /// The clusters that share a lane and are within the distance, nearest first.
    pub fn candidates(&self, profile: &Profile) -> Vec<ClusterId> {
        let wanted = OnceCell::new();
        let in_lane = profile.core_lanes().filter_map(|lane| self.by_lane.get(&lane)).flat_map(|members| {
            let newest = members.iter().skip(STRONGEST_IN_LANE).rev().take(NEWEST_IN_LANE);
            members.iter().take(STRONGEST_IN_LANE).chain(newest)
        });
        let distances = in_lane.filter_map(|&id| {
            let theirs = self.entries.get(&id)?.fingerprint.get_or_init(|| self.profile(id).map_or(0, fingerprint));
            Some((simhash::hamming_distance(*theirs, *wanted.get_or_init(|| fingerprint(profile))), id))
        });
        let mut nearest: Vec<_> = distances.filter(|&(distance, _)| distance <= self.max_distance).collect();
        // Ids are random, and the outcome of a tie must not be.
        nearest.sort_by_key(|&(distance, _)| distance);
        let mut candidates = Vec::new();
        for (_, id) in nearest {
            if candidates.len() < MAX_CANDIDATES && !candidates.contains(&id) {
                candidates.push(id);
            }
        }
        candidates
    }

    /// The allowed candidate with the best odds, if they are better than even.
    pub fn best_home(&self, profile: &Profile, is_allowed: impl Fn(ClusterId, &Profile) -> bool) -> Option<Home> {
        let homes = self.candidates(profile).into_iter().filter_map(|id| {
            let theirs = self.profile(id).filter(|theirs| is_allowed(id, theirs))?;
            let is_open = !self.entries.get(&id)?.is_closed || is_surely_its_own(profile, theirs, self.labels);
            Some(Home { id, log_odds: log_odds(profile, theirs, self.labels).filter(|&odds| is_open && odds > 0.0)? })
        });
        homes.reduce(|best, next| if next.log_odds > best.log_odds { next } else { best })
    }

    /// Whether a signature should leave `own`, whose other signatures are `rest`. The margin stops it swinging back.
    pub fn should_leave(&self, signature: &Profile, own: ClusterId, rest: &Profile) -> bool {
        const MARGIN: f64 = 1.0;
        let Some(odds) = log_odds(signature, rest, self.labels).filter(|&odds| odds > -MARGIN) else { return true };
        self.best_home(signature, |id, _| id != own).is_some_and(|other| other.log_odds > odds + MARGIN)
    }
}
