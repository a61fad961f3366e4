//! The whole service without Cloudflare: real SQLite, a fake R2 that fails on demand, and a clock that tests move.

mod backup;
mod bounds;
mod clustering;
mod exactly_once;
mod expiry;
mod formats;
mod ingest;
mod operations;
mod publication;
mod rate_limit;
mod reads;
mod support;
mod triage;
