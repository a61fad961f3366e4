//! What a maintainer does to the ledger: triage, merge, split and withdraw.

use super::{Ledger, clusters::Draft, documents::DAMAGED_PREFIX, export, key::Key, writer::Writer};
use crate::{
    aggregate::Withdrawals,
    cluster::{ClusterId, Patch, PatchError, SignatureId},
    record::{Label, Product},
    storage::{Param, Result, StorageError},
};

/// All of them are in one row, and in memory during every analysis.
const MAX_WITHDRAWALS: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum CurationError {
    #[error("there is no such cluster")]
    NoSuchCluster,
    #[error("from[{0}] must be the id of a cluster of the same project")]
    NoSuchSource(usize),
    #[error("from must name a cluster other than this one")]
    NothingToMerge,
    #[error("signatures[{0}] must be the id of one of this cluster's signatures")]
    NoSuchSignature(usize),
    #[error("signatures must leave at least one in the cluster")]
    NothingLeft,
    #[error("value cannot be withdrawn: 20,000 already are")]
    TooManyWithdrawals,
    #[error(transparent)]
    Patch(#[from] PatchError),
    #[error(transparent)]
    Storage(#[from] StorageError),
}

type Outcome<T> = Result<T, CurationError>;

/// The cluster with this id, or the one that absorbed it.
fn find(writer: &Writer, product: Product, id: ClusterId) -> Result<Option<Draft>> {
    writer.open(product, writer.documents.get(Key::Alias(product, id))?.unwrap_or(id))
}

fn pin_all(draft: &mut Draft) {
    draft.cluster.pinned = draft.cluster.claims();
}

impl<O> Ledger<'_, O> {
    /// Each of these returns the id of the cluster to answer with.
    pub fn triage(&self, product: Product, id: ClusterId, patch: Patch) -> Outcome<ClusterId> {
        self.write(|writer, _| {
            let writer = &writer.of(product);
            let mut draft = find(writer, product, id)?.ok_or(CurationError::NoSuchCluster)?;
            draft.cluster.triage.apply(draft.cluster.id, patch, self.runtime)?;
            Ok(writer.save(&mut draft)?.id)
        })
    }

    pub fn merge(&self, product: Product, id: ClusterId, from: &[ClusterId]) -> Outcome<ClusterId> {
        self.write(|writer, _| {
            let writer = &writer.of(product);
            let mut draft = find(writer, product, id)?.ok_or(CurationError::NoSuchCluster)?;
            if from.iter().all(|&other| other == draft.cluster.id) {
                return Err(CurationError::NothingToMerge);
            }
            for (index, &other) in from.iter().enumerate() {
                let other = find(writer, product, other)?.ok_or(CurationError::NoSuchSource(index))?;
                // One that is already part of it is no error, so a merge can be sent again.
                if other.cluster.id != draft.cluster.id {
                    draft.cluster.published_at = draft.cluster.published_at.or(other.cluster.published_at);
                    writer.absorb(&mut draft, other)?;
                    pin_all(&mut draft);
                    writer.save(&mut draft)?;
                }
            }
            Ok(draft.cluster.id)
        })
    }

    pub fn split(&self, product: Product, id: ClusterId, signatures: &[SignatureId]) -> Outcome<ClusterId> {
        self.write(|writer, _| {
            let writer = &writer.of(product);
            let mut old = find(writer, product, id)?.ok_or(CurationError::NoSuchCluster)?;
            let is_known = |id: &SignatureId| old.cluster.signatures.named().any(|(known, _)| known == *id);
            if let Some(index) = signatures.iter().position(|id| !is_known(id)) {
                return Err(CurationError::NoSuchSignature(index));
            }
            let mut new = writer.create(product, writer.new_id());
            new.cluster.triage.is_hidden = old.cluster.triage.is_hidden;
            for &id in signatures {
                old.cluster.pinned.remove(&id);
                old.cluster.signatures.take(id).into_iter().for_each(|facts| new.cluster.signatures.put(id, facts));
            }
            if old.cluster.signatures.is_empty() {
                return Err(CurationError::NothingLeft);
            }
            for quarter in old.cluster.quarters.clone() {
                let moved: Vec<_> = writer.update_part(&mut old, quarter, |part| {
                    signatures.iter().filter_map(|&id| Some((id, part.take(id)?))).collect()
                })?;
                writer
                    .update_part(&mut new, quarter, |part| moved.into_iter().for_each(|(id, it)| part.put(id, it)))?;
            }
            for draft in [&mut old, &mut new] {
                pin_all(draft);
                writer.save(draft)?;
            }
            Ok(new.cluster.id)
        })
    }

    /// Remembers the spellings of one value, and starts the sweep that erases them.
    pub fn withdraw(&self, product: Product, spellings: &[Label]) -> Outcome<()> {
        self.write(|writer, state| {
            let secret = writer.secret()?;
            let count = writer.documents.update(Key::Withdrawals, |all: &mut Withdrawals| {
                spellings.iter().for_each(|value| all.add(secret, product, value));
                all.count()
            })?;
            if count > MAX_WITHDRAWALS {
                return Err(CurationError::TooManyWithdrawals);
            }
            // The sweep can see into neither damaged rows nor the copies that a running backup holds.
            let holding = format!(
                "DELETE FROM documents WHERE key > '{DAMAGED_PREFIX}' AND key < '{DAMAGED_PREFIX}~' \
                 AND instr(lower(CAST(body AS TEXT)), lower(?))"
            );
            export::abandon_all(self.sql)?;
            spellings.iter().try_for_each(|value| self.sql.execute(&holding, &[Param::Text(value.as_str())]))?;
            state.sweep_at_once();
            Ok(())
        })
    }
}
