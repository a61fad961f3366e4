//! Groups crashes by bug. A signature is a bug's stack, so that a maintainer can still split one by its callers.

mod bugs;
pub mod suggestions;

pub use bugs::find_bug;

use std::cmp::Reverse;

use super::{
    Cluster, ClusterId, ClusterStore, Posting, Postings, SignatureId,
    grouping::{Arrival, Grouping},
};
use crate::{
    aggregate::{CRASH, Secret},
    record::{Crash, CrashKeys, Label, Record},
    storage::Result,
};

pub struct Crashes<'a, S> {
    store: &'a S,
    secret: Secret,
    postings: Postings,
}

fn keys_of(&Arrival { first: (record, crash), .. }: &Arrival<Crash>) -> CrashKeys {
    CrashKeys::of(crash, &record.version)
}

impl<'a, S: ClusterStore> Crashes<'a, S> {
    pub fn new(store: &'a S) -> Result<Self> {
        Ok(Self { store, secret: store.secret()?, postings: Postings::default() })
    }

    /// Without a `bug` this is the signature that format 2 gave the same type and frames.
    fn signature_of(&self, crash: &Crash, bug: Option<&Label>) -> SignatureId {
        let (kind, frames) = (CRASH, crash.frames.iter().collect());
        let fields = [vec![&kind], vec![&crash.exception_type], vec![], Vec::from_iter(bug), vec![], frames];
        SignatureId::of_fields(self.secret, self.store.policy().product, fields, None)
    }
}

impl<S: ClusterStore> Grouping for Crashes<'_, S> {
    type Body = Crash;

    fn signature(&self, record: &Record, crash: &Crash) -> SignatureId {
        let is_stack_alone = crash.fingerprint.is_none() && crash.line.is_none() && crash.line_hash.is_none();
        let keys = if is_stack_alone { CrashKeys::default() } else { CrashKeys::of(crash, &record.version) };
        self.signature_of(crash, keys.bug.as_ref().or(keys.line.as_ref()))
    }

    fn prepare(&mut self, strangers: &mut [Arrival<Crash>], _: &[(ClusterId, usize)]) -> Result<()> {
        let keys: Vec<_> = strangers.iter().map(keys_of).collect();
        let searched: Vec<_> = keys.iter().flat_map(CrashKeys::searched).collect();
        self.postings = self.store.crash_postings(&searched)?;

        // A cluster of format 2 from which a value was withdrawn has no key, and is known by its signature alone.
        let stacks: Vec<_> = strangers.iter().map(|it| self.signature_of(it.first.1, None)).collect();
        let homes = self.store.homes(&stacks)?;
        for (keys, (stack, arrival)) in keys.iter().zip(stacks.iter().zip(&*strangers)) {
            if let (Some(key), Some(&id), None) = (&keys.stack, homes.get(stack), arrival.first.1.fingerprint) {
                self.postings.add(key, Posting { id, serial: u64::MAX, is_fixed: false });
            }
        }

        // A line that has not moved takes its cluster before another line with the same stack can.
        let has_moved = |arrival: &Arrival<Crash>| self.postings.of(keys_of(arrival).line_number.as_ref()).is_empty();
        strangers.sort_by_cached_key(|it| (has_moved(it), Reverse(it.reports.len())));
        Ok(())
    }

    fn choose(&mut self, arrival: &Arrival<Crash>, new_id: ClusterId) -> ClusterId {
        let (record, crash) = arrival.first;
        let id = find_bug(crash, &record.version, &self.postings).unwrap_or(new_id);
        for key in keys_of(arrival).stored() {
            self.postings.add(key, Posting { id, serial: u64::MAX, is_fixed: false });
        }
        id
    }

    fn most_alike(&self, arrival: &Arrival<Crash>, cluster: &Cluster) -> Option<SignatureId> {
        let CrashKeys { bug, line, format_2, line_number, stack, .. } = keys_of(arrival);
        [bug, line, format_2, line_number, stack].iter().flatten().find_map(|key| {
            let sharing = cluster.signatures.all().filter(|(_, facts)| facts.crashes.keys.get(key).is_some());
            sharing.max_by_key(|(_, facts)| facts.summary.records).map(|(id, _)| id)
        })
    }
}
