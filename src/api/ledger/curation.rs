//! Carries out what a maintainer asks, and says what came of it.

use std::rc::Rc;

use serde::Serialize;

use super::views::Views;
use crate::api::{
    curation::{Change, Curation},
    error::ApiError,
    http::to_json,
};

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Withdrawn {
    withdrawn: bool,
}

/// Nothing is awaited between reading a cluster and saving it, so nothing can come in between.
pub fn curate<O>(views: &Views<O>, curation: Curation) -> Result<Rc<Vec<u8>>, ApiError> {
    let ledger = views.ledger;
    match curation {
        Curation::One(product, id, change) => {
            let product = views.find(product, id)?.0.product;
            let changed = match change {
                Change::Triage(patch) => ledger.triage(product, id, patch),
                Change::Merge(from) => ledger.merge(product, id, &from),
                Change::Split(signatures) => ledger.split(product, id, &signatures),
            };
            let (scope, viewed) = views.find(Some(product), changed?)?;
            Ok(to_json(&views.detail(&viewed, scope)?))
        }
        Curation::Withdraw(product, spellings) => {
            ledger.withdraw(product, &spellings)?;
            Ok(to_json(&Withdrawn { withdrawn: true }))
        }
    }
}
