//! A transaction that changes aggregates. Everything that it stores has been tidied, and fits its row.

use std::cell::{Cell, RefCell};

use serde::{Serialize, de::DeserializeOwned};

use super::{
    documents::{Documents, encode},
    index::Index,
    key::Key,
    state::State,
};
use crate::{
    aggregate::{Aggregate, Growth, Policy, Secret, Sighted, Withdrawals},
    alerts::{Announcement, Outbox},
    ledger::Ledger,
    record::Product,
    runtime::Runtime,
    settings::Settings,
    storage::{Result, StorageError},
};

/// A Durable Object takes rows of 2 MB.
const MAX_ROW_BYTES: usize = 1_500_000;
const MAX_SQUEEZE: u32 = 8;

#[derive(Clone, Copy)]
pub struct Writer<'a> {
    pub documents: Documents<'a>,
    pub index: &'a Index<'a>,
    /// An analysis erases nothing that must be gone at once, and soon comes back to the same clusters.
    pub is_analysis: bool,
    pub policy: Policy<'a>,
    pub runtime: &'a dyn Runtime,
    pub settings: &'a Settings,
    pub clusters_made: &'a Cell<u64>,
    pub announcements: &'a RefCell<Vec<Announcement>>,
}

impl<O> Ledger<'_, O> {
    /// `work` may change the state. The alerts that it gives rise to are queued in the same transaction.
    pub(in crate::ledger) fn write<T, E: From<StorageError>>(
        &self,
        work: impl FnOnce(&Writer, &mut State) -> Result<T, E>,
    ) -> Result<T, E> {
        self.transaction(|documents| {
            let Settings { min_sources, retention_days, trusts_deployments, .. } = *self.settings;
            let withdrawals: &Withdrawals = &documents.get_or_default(Key::Withdrawals)?;
            let (today, product) = (documents.today, self.settings.default_product);
            let mut state = documents.state()?;
            let index = Index::new(documents.sql);
            let writer = Writer {
                documents,
                index: &index,
                is_analysis: false,
                policy: Policy {
                    min_sources,
                    retention_days,
                    trusts_deployments,
                    today,
                    withdrawals,
                    product,
                    squeeze: 0,
                },
                runtime: self.runtime,
                settings: self.settings,
                clusters_made: &state.clusters_made.into(),
                announcements: &RefCell::default(),
            };
            let output = work(&writer, &mut state)?;
            state.clusters_made = state.clusters_made.max(writer.clusters_made.get());
            documents.update(Key::State, |stored| *stored = state)?;
            let announcements = writer.announcements.take();
            if self.settings.webhook.is_some() && !announcements.is_empty() {
                documents.update(Key::Outbox, |outbox: &mut Outbox| outbox.add(announcements, self.runtime))?;
            }
            index.save()?;
            Ok(output)
        })
    }
}

impl Writer<'_> {
    /// Every change to a product's aggregates goes through this, so that its own withdrawals apply.
    pub fn of(&self, product: Product) -> Self {
        Self { policy: Policy { product, ..self.policy }, ..*self }
    }

    /// Made on first use.
    pub fn secret(&self) -> Result<Secret> {
        self.documents.update(Key::Secret, |secret: &mut Option<Secret>| {
            *secret.get_or_insert_with(|| Secret::new(self.runtime.random()))
        })
    }

    /// Tidies and encodes a document, with less and less room until it fits. Returns what `tidy` last did.
    pub fn fit<T: Serialize, R>(&self, document: &mut T, tidy: impl Fn(&mut T, &Policy) -> R) -> Result<(Vec<u8>, R)> {
        for squeeze in 0..=MAX_SQUEEZE {
            let output = tidy(document, &Policy { squeeze, ..self.policy });
            let body = encode(document)?;
            if body.len() <= MAX_ROW_BYTES {
                return Ok((body, output));
            }
        }
        Err(StorageError::Corrupt)
    }

    /// Adds records to an aggregate, stores it if it has changed, and returns it.
    pub fn add<T>(&self, key: Key, records: &[Sighted], add: impl Fn(&mut T, Sighted)) -> Result<T>
    where
        T: Aggregate + Serialize + DeserializeOwned,
    {
        let (mut document, before) = match self.documents.get_with_body(key)? {
            Some(stored) => stored,
            None => (T::default(), encode(&T::default())?),
        };
        let mut growth = Growth::from(document.size());
        for &record in records {
            add(&mut document, record);
            growth.note(&mut document, T::size, |document| document.tidy(&self.policy));
        }
        let (after, ()) = self.fit(&mut document, T::tidy)?;
        if after != before {
            self.documents.put_raw(&key.to_string(), &after)?;
        }
        Ok(document)
    }

    pub fn tidy<T: Aggregate + Serialize + DeserializeOwned>(&self, key: Key) -> Result<()> {
        self.add(key, &[], |_: &mut T, _| {}).map(drop)
    }
}
