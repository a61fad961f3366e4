//! The whole service without Cloudflare: real SQLite, a fake R2 that fails on demand, and a clock that tests move.

mod alerts;
mod backup;
mod bounds;
mod clustering;
mod crashes;
mod curation;
mod damage;
mod exactly_once;
mod expiry;
mod floods;
mod formats;
mod ingest;
mod leaks;
mod operations;
mod ordinary_input;
mod projects;
mod publication;
mod rate_limit;
mod reads;
mod releases;
mod sharing;
mod sources;
mod spikes;
mod support;
mod triage;
