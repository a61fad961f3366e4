//! Counts kept apart by signature, so that a signature can take its own along when it moves.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::SignatureId;
use crate::aggregate::{Aggregate, Policy};

/// Sorted by id.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BySignature<T>(Vec<(SignatureId, T)>);

impl<T: Aggregate> BySignature<T> {
    pub fn all(&self) -> impl Iterator<Item = (SignatureId, &T)> {
        self.0.iter().map(|(id, counts)| (*id, counts))
    }

    /// All but the remainders.
    pub fn named(&self) -> impl Iterator<Item = (SignatureId, &T)> {
        self.all().filter(|(id, _)| !id.is_remainder())
    }

    fn find(&self, id: SignatureId) -> Result<usize, usize> {
        self.0.binary_search_by_key(&id, |(id, _)| *id)
    }

    pub fn get(&self, id: SignatureId) -> Option<&T> {
        self.0.get(self.find(id).ok()?).map(|(_, counts)| counts)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Changes a signature's counts, which start empty.
    pub fn update(&mut self, id: SignatureId, change: impl FnOnce(&mut T)) {
        let index = self.find(id).unwrap_or_else(|index| {
            self.0.reserve_exact(1);
            self.0.insert(index, (id, T::default()));
            index
        });
        if let Some((_, counts)) = self.0.get_mut(index) {
            change(counts);
        }
    }

    pub fn take(&mut self, id: SignatureId) -> Option<T> {
        Some(self.0.remove(self.find(id).ok()?).1)
    }

    pub fn put(&mut self, id: SignatureId, counts: T) {
        match self.find(id) {
            Ok(_) => self.update(id, |known| known.merge(&counts)),
            Err(index) => self.0.insert(index, (id, counts)),
        }
    }

    pub fn absorb(&mut self, other: Self) {
        for (id, counts) in other.0 {
            self.put(id, counts);
        }
    }

    /// Moves the counts of each signature to the id that `place` gives it.
    pub fn regroup(&mut self, place: impl Fn(SignatureId) -> SignatureId) {
        let moves: Vec<_> = self.all().map(|(id, _)| (id, place(id))).filter(|(from, to)| from != to).collect();
        for (from, to) in moves {
            if let Some(counts) = self.take(from) {
                self.put(to, counts);
            }
        }
    }

    pub fn split_off(&mut self, ids: &BTreeSet<SignatureId>) -> Self {
        Self(self.0.extract_if(.., |(id, _)| ids.contains(id)).collect())
    }

    pub fn conceal(&mut self, ids: &BTreeSet<SignatureId>) {
        self.0.iter_mut().filter(|(id, _)| ids.contains(id)).for_each(|(_, counts)| counts.conceal());
    }

    pub fn whole(&self) -> T {
        let mut each = self.0.iter().map(|(_, counts)| counts);
        let mut whole = each.next().cloned().unwrap_or_default();
        each.for_each(|counts| whole.merge(counts));
        whole
    }

    /// Decides on the sum, because a value can be public in the cluster and rare in each signature. Returns that sum.
    pub fn tidy(&mut self, policy: &Policy) -> T {
        let mut whole = self.whole();
        whole.tidy(policy);
        self.0.iter_mut().for_each(|(_, counts)| counts.tidy_as_part_of(&whole, policy));
        whole
    }

    pub fn size(&self) -> usize {
        self.0.iter().map(|(_, counts)| counts.size()).sum()
    }
}
