//! Bounds the bytes that requests hold at once, so that no number of them can exhaust the isolate.
//!
//! A request holds bytes while it waits: for its body, for R2 to take its records, or for the Ledger's document. Each
//! wait has a bound of its own, so that none crowds out another. Inflating and judging need more, but never wait, so
//! only one request does that at a time.

mod arrivals;
mod turns;

use std::{cell::Cell, pin::pin};

use futures_util::future::{Either, select};

use crate::{
    api::{
        error::ApiError,
        http::{BodyError, Request},
    },
    runtime::Runtime,
};
use arrivals::Arrivals;
use turns::{Turn, Turns};

/// For records that wait for R2.
const BUDGET: usize = 8 << 20;
/// Only small requests may use this much more, so that a few large ones cannot shut them out.
const HEADROOM: usize = 4 << 20;
const SMALL: usize = 64 << 10;
/// What any request holds beside its records.
const OVERHEAD: usize = 4 << 10;
const BODY_TIMEOUT_MS: u32 = 30_000;

#[derive(Default)]
pub struct Budget {
    arrivals: Arrivals,
    held: Cell<usize>,
    reads: Turns,
}

/// One request's share, which is given back however the request ends.
pub struct Share<'a> {
    budget: &'a Budget,
    bytes: usize,
}

impl Budget {
    pub fn share(&self) -> Share<'_> {
        Share { budget: self, bytes: 0 }
    }

    pub async fn turn_to_read(&self, runtime: &dyn Runtime) -> Result<Turn<'_>, ApiError> {
        self.reads.wait(runtime).await.ok_or_else(|| busy("too many reads are waiting; try again"))
    }
}

impl Share<'_> {
    /// Changes the share to `bytes`. A request that is alone always gets what it needs.
    pub fn hold(&mut self, bytes: usize) -> Result<(), ApiError> {
        let (bytes, others) = (bytes + OVERHEAD, self.budget.held.get() - self.bytes);
        let limit = if bytes <= SMALL { BUDGET + HEADROOM } else { BUDGET };
        if bytes > self.bytes && others > 0 && others + bytes > limit {
            return Err(too_many_bytes());
        }
        self.budget.held.set(others + bytes);
        self.bytes = bytes;
        Ok(())
    }

    /// Reads a whole body, and stops as soon as it is over `limit`. `limit_name` is for the error.
    pub async fn read(
        &mut self,
        request: &mut impl Request,
        (limit, limit_name): (usize, &str),
        runtime: &dyn Runtime,
    ) -> Result<Vec<u8>, ApiError> {
        let failed = |error| ApiError::of_body(error, limit_name);
        let declared = request.header("content-length").and_then(|length| length.parse::<u64>().ok());
        if declared.is_some_and(|length| length > limit as u64) {
            return Err(failed(BodyError::TooLarge));
        }
        let reading = async {
            let (mut arrival, mut length) = (self.budget.arrivals.begin(), 0);
            while let Some(piece) = request.next_chunk().await.map_err(failed)? {
                length += piece.len();
                if length > limit {
                    return Err(failed(BodyError::TooLarge));
                }
                let mut body = arrival.take().ok_or_else(too_many_bytes)?;
                if body.is_empty() {
                    body = piece;
                } else {
                    let end = declared.map(|it| it as usize).filter(|&it| it >= length).unwrap_or(limit);
                    body.reserve_exact(length.next_power_of_two().min(end) - body.len());
                    body.extend(piece);
                }
                arrival.keep(body);
            }
            arrival.take().ok_or_else(too_many_bytes)
        };
        in_time(runtime, reading).await
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        self.budget.held.update(|held| held - self.bytes);
    }
}

/// Gives up on a sender who takes too long.
pub async fn in_time<T>(
    runtime: &dyn Runtime,
    reading: impl Future<Output = Result<T, ApiError>>,
) -> Result<T, ApiError> {
    match select(pin!(reading), runtime.sleep(BODY_TIMEOUT_MS)).await {
        Either::Left((read, _)) => read,
        Either::Right(_) => Err(ApiError::of_body(BodyError::Interrupted, "")),
    }
}

fn too_many_bytes() -> ApiError {
    busy("too many bytes are in flight; nothing was stored, so send it again")
}

fn busy(message: &str) -> ApiError {
    ApiError::new(503, "busy", message).with_header("Retry-After", "2")
}
