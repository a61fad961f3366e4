//! Bounds the bytes that requests hold at once, so that no number of them can exhaust the isolate.
//!
//! Inflating and judging need more, but never wait, so only one request does that at a time.

use std::cell::Cell;

use futures_util::future::{Either, select};

use crate::{
    api::{
        error::ApiError,
        http::{BodyError, Request},
    },
    runtime::Runtime,
};

/// Each byte may also have a copy in JavaScript.
const BUDGET: usize = 8 << 20;
/// Only small requests may use this much more, so that a few large ones cannot shut them out.
const HEADROOM: usize = 4 << 20;
const SMALL: usize = 64 << 10;
/// What any request holds beside its body.
const OVERHEAD: usize = 4 << 10;
/// A slow sender must not keep its share for ever.
const BODY_TIMEOUT_MS: u32 = 30_000;

#[derive(Default)]
pub struct Budget(Cell<usize>);

/// One request's share, which is given back however the request ends.
pub struct Share<'a> {
    budget: &'a Budget,
    bytes: usize,
}

impl Budget {
    pub fn share(&self) -> Share<'_> {
        Share { budget: self, bytes: 0 }
    }
}

impl Share<'_> {
    /// Changes the share to `bytes`. A request that is alone always gets what it needs.
    pub fn hold(&mut self, bytes: usize) -> Result<(), ApiError> {
        let (bytes, others) = (bytes + OVERHEAD, self.budget.0.get() - self.bytes);
        let limit = if bytes <= SMALL { BUDGET + HEADROOM } else { BUDGET };
        if bytes > self.bytes && others > 0 && others + bytes > limit {
            return Err(ApiError::new(
                503,
                "busy",
                "too many bytes are in flight; nothing was stored, so send it again",
            )
            .with_header("Retry-After", "2"));
        }
        self.budget.0.set(others + bytes);
        self.bytes = bytes;
        Ok(())
    }

    /// Reads a whole body, and stops as soon as it is over `limit` or the budget. `limit_name` is for the error.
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
        let expected = declared.unwrap_or(0) as usize;
        let reading = async {
            self.hold(expected)?;
            let mut body = Vec::new();
            while let Some(chunk) = request.next_chunk().await.map_err(failed)? {
                let length = body.len() + chunk.len();
                if length > limit {
                    return Err(failed(BodyError::TooLarge));
                }
                let capacity = if length <= expected { expected } else { length.next_power_of_two().min(limit) };
                self.hold(capacity)?;
                if body.is_empty() {
                    body = chunk;
                } else {
                    body.reserve_exact(capacity - body.len());
                    body.extend(chunk);
                }
            }
            Ok(body)
        };
        // A timer costs more than a small body does.
        if declared.is_some_and(|length| length <= SMALL as u64) {
            return reading.await;
        }
        match select(std::pin::pin!(reading), runtime.sleep(BODY_TIMEOUT_MS)).await {
            Either::Left((body, _)) => body,
            Either::Right(_) => Err(failed(BodyError::Interrupted)),
        }
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        self.budget.0.update(|held| held - self.bytes);
    }
}
