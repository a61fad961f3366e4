//! Merges and splits, in a cluster's document, its quarters and its aliases.

use std::collections::{BTreeMap, BTreeSet};

use super::{CurationError, Outcome, find};
use crate::{
    aggregate::Summary,
    cluster::{BySignature, Cluster, ClusterId, ClusterStore, SignatureId, Status},
    ledger::{
        Ledger,
        store::{clusters::OpenCluster, key::Key, writer::Writer},
    },
    record::{Product, Quarter},
    storage::Result,
};

/// Each is kept in the target's row, so that it can be restored.
const MAX_MERGED: usize = 1_000;
const MAX_WARNINGS: usize = 20;
const STILL_WAITING: &str = "This cluster is not public, and a merge publishes nothing: what it takes in is not public \
                             either. Its next record publishes all of it, with its note and link.";

impl<O> Ledger<'_, O> {
    /// Returns the cluster as it is afterwards, or would be, and a sentence for each thing that was set aside.
    pub fn merge(
        &self,
        product: Product,
        id: ClusterId,
        from: &[ClusterId],
        is_dry_run: bool,
    ) -> Outcome<(Cluster, Vec<String>)> {
        self.write(|writer, _| {
            let writer = &writer.of(product);
            let mut target = find(writer, id)?.ok_or(CurationError::NoSuchCluster)?;
            if from.iter().all(|&other| other == target.id) {
                return Err(CurationError::NothingToMerge);
            }
            let (mut warnings, mut taken) = (Vec::new(), BTreeSet::from([target.id]));
            let mut quarters = BTreeMap::<Quarter, BySignature<Summary>>::new();
            let was_waiting = !target.has_enough_sources(writer.policy.min_sources);
            for (index, &other) in from.iter().enumerate() {
                // One that is already part of it is no error, so a merge can be sent again.
                if target.aliases.contains(&other) {
                    continue;
                }
                let mut other = find(writer, other)?.ok_or(CurationError::NotACluster("from", index))?;
                if !taken.insert(other.id) {
                    continue;
                }
                if target.merged.len() + other.merged.len() >= MAX_MERGED {
                    return Err(CurationError::TooManyMerged);
                }
                warnings.extend(set_aside(&other));
                if !is_dry_run {
                    for (quarter, theirs) in take_rows(writer, &mut other, target.id)? {
                        quarters.entry(quarter).or_default().absorb(theirs);
                    }
                }
                target.merge(other.cluster, &writer.policy);
            }
            let left_out = warnings.drain(warnings.len().min(MAX_WARNINGS)..).count();
            warnings.extend((left_out > 0).then(|| format!("The same goes for {left_out} more.")));
            let has_sources = writer.policy.admits(target.facts().summary.sources);
            warnings.extend((was_waiting && has_sources && !target.triage.is_hidden).then(|| STILL_WAITING.to_owned()));
            if !is_dry_run {
                for (quarter, theirs) in quarters {
                    writer.update_quarter(&mut target, quarter, |all| all.absorb(theirs))?;
                }
                writer.save(&mut target)?;
            }
            Ok((target.cluster, warnings))
        })
    }

    /// Returns the id of the cluster that the signatures are now in.
    pub fn split(&self, product: Product, id: ClusterId, signatures: &[SignatureId]) -> Outcome<ClusterId> {
        self.write(|writer, _| {
            let writer = &writer.of(product);
            let mut old = find(writer, id)?.ok_or(CurationError::NoSuchCluster)?;
            let is_known = |id: &SignatureId| {
                !id.is_remainder()
                    && (old.signatures.get(*id).is_some() || old.merged.iter().any(|it| it.signatures.contains(id)))
            };
            if let Some(index) = signatures.iter().position(|id| !is_known(id)) {
                return Err(CurationError::NoSuchSignature(index));
            }
            let (new, moved) =
                old.split(&signatures.iter().copied().collect(), || writer.create(writer.new_id()).cluster);
            if old.signatures.is_empty() {
                return Err(CurationError::NothingLeft);
            }
            if new.signatures.is_empty() {
                return Err(CurationError::NoSuchSignature(0));
            }
            let mut new = writer.adopt(new);
            let remainder = SignatureId::remainder_of(new.id);
            for quarter in old.quarters.clone() {
                let mut theirs = writer.update_quarter(&mut old, quarter, |all| all.split_off(&moved))?;
                theirs.regroup(|id| if id == remainder { SignatureId::REMAINDER } else { id });
                writer.update_quarter(&mut new, quarter, |all| all.absorb(theirs))?;
            }
            writer.documents.delete(Key::Alias(product, new.id))?;
            for &alias in &new.aliases {
                writer.documents.put(Key::Alias(product, alias), &new.id)?;
            }
            // It was public only through what has left, so its own publication is still to come.
            if !old.has_enough_sources(writer.policy.min_sources) {
                old.published_at = None;
            }
            writer.save(&mut old)?;
            writer.save(&mut new)?;
            Ok(new.id)
        })
    }
}

/// Deletes `other`'s rows and makes its ids redirect. Returns its quarters, under the ids that it will have.
fn take_rows(
    writer: &Writer,
    other: &mut OpenCluster,
    target: ClusterId,
) -> Result<Vec<(Quarter, BySignature<Summary>)>> {
    writer.file_quarter(other)?;
    let (product, own, mut quarters) = (writer.policy.product, other.own_ids(), Vec::new());
    for &quarter in &other.quarters {
        let mut theirs: BySignature<Summary> =
            writer.documents.get_or_default(Key::ClusterQuarter(product, quarter, other.id))?;
        theirs.regroup(|id| if own.contains(&id) { id } else { SignatureId::remainder_of(other.id) });
        quarters.push((quarter, theirs));
    }
    writer.delete(other)?;
    for &alias in other.aliases.iter().chain([&other.id]) {
        writer.documents.put(Key::Alias(product, alias), &target)?;
    }
    Ok(quarters)
}

fn set_aside(Cluster { id, triage, .. }: &Cluster) -> Option<String> {
    let status = (triage.status != Status::Open).then(|| format!("status ({})", triage.status.name()));
    let said = [status, triage.note.as_ref().map(|_| "note".into()), triage.issue_url.as_ref().map(|_| "link".into())];
    let said: Vec<_> = said.into_iter().flatten().collect();
    let verdict =
        (!said.is_empty()).then(|| format!("The {} of {id} is set aside until it is split off.", said.join(" and ")));
    let hidden =
        triage.is_hidden.then(|| format!("{id} is hidden: its records are counted, and its values stay private."));
    Some(verdict.into_iter().chain(hidden).collect::<Vec<_>>().join(" ")).filter(|text| !text.is_empty())
}
