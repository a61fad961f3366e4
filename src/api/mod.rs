//! HTTP. [`WorkerHandler`] runs in the Worker and [`LedgerHandler`] in the Ledger's Durable Object.
//!
//! They talk in [`Call`]s and [`Reply`]s, and share only the files beside this one.

mod cache;
mod call;
mod curation;
mod error;
mod http;
mod ledger;
#[cfg(test)]
mod openapi;
mod reading;
mod worker;

pub use call::{Call, Reply};
pub use http::{BodyError, Content, Request, Response};
pub use ledger::LedgerHandler;
pub use worker::{Bindings, WorkerHandler, export_page};
