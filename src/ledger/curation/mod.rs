//! What a maintainer does to the ledger: triage, merge, split and withdraw.

use super::{
    Ledger,
    backup::export,
    store::{clusters::OpenCluster, documents::DAMAGED_PREFIX, key::Key, writer::Writer},
};
use crate::{
    aggregate::Withdrawals,
    cluster::{ClusterId, ClusterStore, Patch, PatchError, SignatureId},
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
fn find(writer: &Writer, product: Product, id: ClusterId) -> Result<Option<OpenCluster>> {
    writer.open(writer.documents.get(Key::Alias(product, id))?.unwrap_or(id))
}

fn pin_all(open: &mut OpenCluster) {
    open.cluster.pinned = open.cluster.claims();
}

impl<O> Ledger<'_, O> {
    /// Each of these returns the id of the cluster to answer with.
    pub fn triage(&self, product: Product, id: ClusterId, patch: Patch) -> Outcome<ClusterId> {
        self.write(|writer, _| {
            let writer = &writer.of(product);
            let mut open = find(writer, product, id)?.ok_or(CurationError::NoSuchCluster)?;
            open.cluster.triage.apply(open.cluster.id, patch, self.runtime)?;
            writer.save(&mut open)?;
            Ok(open.id)
        })
    }

    pub fn merge(&self, product: Product, id: ClusterId, from: &[ClusterId]) -> Outcome<ClusterId> {
        self.write(|writer, _| {
            let writer = &writer.of(product);
            let mut open = find(writer, product, id)?.ok_or(CurationError::NoSuchCluster)?;
            if from.iter().all(|&other| other == open.cluster.id) {
                return Err(CurationError::NothingToMerge);
            }
            for (index, &other) in from.iter().enumerate() {
                let other = find(writer, product, other)?.ok_or(CurationError::NoSuchSource(index))?;
                // One that is already part of it is no error, so a merge can be sent again.
                if other.cluster.id != open.cluster.id {
                    open.cluster.published_at = open.cluster.published_at.or(other.cluster.published_at);
                    writer.absorb(&mut open, other)?;
                    pin_all(&mut open);
                    writer.save(&mut open)?;
                }
            }
            Ok(open.cluster.id)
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
            let mut new = writer.create(writer.new_id());
            new.cluster.triage.is_hidden = old.cluster.triage.is_hidden;
            for &id in signatures {
                old.cluster.pinned.remove(&id);
                if let Some(facts) = old.cluster.signatures.take(id) {
                    new.cluster.signatures.put(id, facts);
                }
            }
            if old.cluster.signatures.is_empty() {
                return Err(CurationError::NothingLeft);
            }
            for quarter in old.cluster.quarters.clone() {
                let moved: Vec<_> = writer.update_quarter(&mut old, quarter, |part| {
                    signatures.iter().filter_map(|&id| Some((id, part.take(id)?))).collect()
                })?;
                writer.update_quarter(&mut new, quarter, |part| {
                    moved.into_iter().for_each(|(id, it)| part.put(id, it))
                })?;
            }
            for open in [&mut old, &mut new] {
                pin_all(open);
                writer.save(open)?;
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
