//! Finds loops and CI among the records of one slice, where each install can still be told from the rest of its group.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    BySender, Sighted,
    by_sender::{TIMES_TO_STAND_OUT, large_ordinary},
    reported_runs,
};
use crate::record::{Deployment, Label, Record};

/// With fewer installs of a version than this, few share a group, and its counts by group show the busy ones.
const MIN_INSTALLS: usize = 16;

/// The installs that ran or failed far more often than the others of their version. It is never stored.
pub struct BusyInstalls(BTreeSet<Deployment>);

impl BusyInstalls {
    pub fn among(records: &[Sighted]) -> Self {
        let mut versions = BTreeMap::<&Label, BTreeMap<Deployment, [u64; 2]>>::new();
        for (record, _) in records {
            let Some(install) = record.deployment else { continue };
            let [runs, failures] = versions.entry(record.version.label()).or_default().entry(install).or_default();
            *runs += reported_runs(record);
            *failures += u64::from(record.is_failure());
        }
        let mut busy = BTreeSet::new();
        for installs in versions.values().filter(|installs| installs.len() >= MIN_INSTALLS) {
            let runs_and_failures: [fn(&[u64; 2]) -> u64; 2] = [|[runs, _]| *runs, |[_, failures]| *failures];
            for count in runs_and_failures {
                let mut ranked: Vec<_> =
                    installs.values().map(count).filter(|&it| it > 0).map(|it| it as f64).collect();
                ranked.sort_unstable_by(|a, b| b.total_cmp(a));
                let far = TIMES_TO_STAND_OUT as f64 * large_ordinary(&ranked, ranked.len(), BySender::SECOND).max(1.0);
                busy.extend(installs.iter().filter(|(_, it)| count(it) as f64 > far).map(|(install, _)| *install));
            }
        }
        Self(busy)
    }

    pub fn sent(&self, record: &Record) -> bool {
        record.deployment.is_some_and(|install| self.0.contains(&install))
    }
}
