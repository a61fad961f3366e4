//! Verdicts on one cluster or many, their undo, and deletion.

use super::{CurationError, Outcome, find};
use crate::{
    cluster::{ClusterId, ClusterStore, Patch},
    ledger::Ledger,
    record::{Hex64, Product},
    storage::Result,
};

/// Names a change of many clusters, so that it can be undone.
pub type Change = Hex64;

impl<O> Ledger<'_, O> {
    /// Changes all or none. Each id may come with the revision that the maintainer saw.
    pub fn triage(
        &self,
        product: Product,
        ids: &[(ClusterId, Option<u32>)],
        patch: &Patch,
        change: Option<Change>,
    ) -> Outcome<()> {
        self.write(|writer, _| {
            let writer = &writer.of(product);
            for (index, &(id, revision)) in ids.iter().enumerate() {
                let mut open = find(writer, id)?.ok_or(CurationError::NotACluster("ids", index))?;
                if revision.is_some_and(|seen| seen != open.triage.revision) {
                    return Err(CurationError::StaleRevision);
                }
                let id = open.id;
                open.triage.apply(id, patch.clone(), change, self.runtime)?;
                writer.save(&mut open)?;
            }
            Ok(())
        })
    }

    /// Returns how many clusters were put back: those that nobody has changed since.
    pub fn undo(&self, product: Product, ids: &[ClusterId], change: Change) -> Result<u64> {
        self.write(|writer, _| {
            let (writer, mut restored) = (&writer.of(product), 0);
            for &id in ids {
                if let Some(mut open) = writer.open(id)?
                    && open.triage.undo(change)
                {
                    writer.save(&mut open)?;
                    restored += 1;
                }
            }
            Ok(restored)
        })
    }

    /// Returns the clusters and records that went, or would. An id that redirects does not stand for its survivor.
    pub fn delete(&self, product: Product, ids: &[ClusterId], is_dry_run: bool) -> Result<(u64, u64)> {
        self.write(|writer, _| {
            let (writer, mut clusters, mut records) = (&writer.of(product), 0, 0);
            for &id in ids {
                let Some(open) = writer.open(id)? else { continue };
                clusters += 1;
                records += open.signatures.all().map(|(_, facts)| facts.summary.records).sum::<u64>();
                if !is_dry_run {
                    writer.delete(&open)?;
                }
            }
            Ok((clusters, records))
        })
    }
}
