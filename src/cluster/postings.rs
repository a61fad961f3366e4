//! The clusters that have each of some crash keys or frames, as the index gives them.

use std::collections::{HashMap, HashSet};

use super::ClusterId;
use crate::record::Label;

#[derive(Clone, Copy, Debug)]
pub struct Posting {
    pub id: ClusterId,
    pub serial: u64,
    pub is_fixed: bool,
}

#[derive(Default)]
pub struct Postings(HashMap<Label, (Vec<Posting>, HashSet<ClusterId>)>);

impl Postings {
    /// Give the oldest first.
    pub fn add(&mut self, label: &Label, posting: Posting) {
        let (list, ids) = self.0.entry(label.clone()).or_default();
        if ids.insert(posting.id) {
            list.push(posting);
        }
    }

    pub fn of(&self, label: Option<&Label>) -> &[Posting] {
        label.and_then(|label| self.0.get(label)).map_or(&[], |(list, _)| list)
    }

    pub fn has(&self, label: Option<&Label>, id: ClusterId) -> bool {
        label.and_then(|label| self.0.get(label)).is_some_and(|(_, ids)| ids.contains(&id))
    }
}
