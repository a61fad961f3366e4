//! Carries out what a maintainer asks, and says what came of it.

use std::rc::Rc;

use serde::Serialize;

use super::views::Views;
use crate::{
    api::{
        curation::{Action, Curation},
        error::ApiError,
        http::to_json,
    },
    cluster::ClusterId,
    record::{Hex64, Product},
};

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Updated {
    updated: usize,
    /// For `/v1/admin/undo`.
    change: String,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Undone {
    restored: u64,
    /// Clusters that the change left as they were, or that have been changed since.
    skipped: u64,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Deleted {
    /// With `dry_run`, how many would be.
    deleted: u64,
    /// Their records, which the totals keep.
    records: u64,
    product: Product,
}

/// Nothing is awaited between reading a cluster and saving it, so nothing can come in between.
pub fn curate<O>(
    views: &Views<O>,
    Curation { product, is_dry_run, action }: Curation,
) -> Result<Rc<Vec<u8>>, ApiError> {
    let (ledger, default) = (views.ledger, views.ledger.settings.default_product);
    let product_of = |id| Ok::<_, ApiError>(views.find(product, id)?.0.product);
    let product_of_first = |ids: &mut dyn Iterator<Item = ClusterId>| {
        product.or_else(|| ids.take(100).find_map(|id| product_of(id).ok())).unwrap_or(default)
    };
    let detail = |product, id| {
        let (scope, viewed) = views.find(Some(product), id)?;
        Ok::<_, ApiError>(to_json(&views.detail(&viewed, scope)?))
    };
    Ok(match action {
        Action::Triage(id, revision, patch) => {
            let product = product_of(id)?;
            ledger.triage(product, &[(id, revision)], &patch, None)?;
            detail(product, id)?
        }
        Action::TriageMany(ids, patch) => {
            let change = Hex64(ledger.runtime.random() as u64);
            ledger.triage(product_of_first(&mut ids.iter().map(|it| it.0)), &ids, &patch, Some(change))?;
            to_json(&Updated { updated: ids.len(), change: change.to_string() })
        }
        Action::Undo(ids, change) => {
            let restored = ledger.undo(product_of_first(&mut ids.iter().copied()), &ids, change)?;
            to_json(&Undone { restored, skipped: ids.len() as u64 - restored })
        }
        Action::Merge(id, from) => {
            let scope = views.scope(product_of(id)?);
            let (cluster, warnings) = ledger.merge(scope.product, id, &from, is_dry_run)?;
            let viewed = views.reader(scope)?.view(cluster)?.ok_or_else(ApiError::no_such_cluster)?;
            let mut detail = views.detail(&viewed, scope)?;
            detail.warnings.splice(..0, warnings);
            to_json(&detail)
        }
        Action::Split(id, signatures) => {
            let product = product_of(id)?;
            detail(product, ledger.split(product, id, &signatures)?)?
        }
        Action::Delete(ids) => {
            let product = product_of_first(&mut ids.iter().copied());
            let (deleted, records) = ledger.delete(product, &ids, is_dry_run)?;
            to_json(&Deleted { deleted, records, product })
        }
        Action::Withdraw(spellings, after) => {
            to_json(&ledger.withdraw(product.unwrap_or(default), &spellings, after, is_dry_run)?)
        }
    })
}
