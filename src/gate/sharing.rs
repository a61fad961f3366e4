//! Gathers the small requests that arrive together, for any products, into one R2 object, and answers them all once it
//! is written.
//!
//! A request waits only if requests have lately overlapped. A quiet service has no overlap, and nor has a sender who
//! posts one record after another, so neither ever waits.

use std::{
    cell::{Cell, RefCell},
    rc::{Rc, Weak},
};

use futures_channel::oneshot;
use futures_util::future::{Either, select};

use super::StoreRequest;
use crate::{
    runtime::Runtime,
    storage::{ObjectStore, RawBatch},
};

const SMALL_RECORDS: u32 = 20;
const SMALL_BYTES: usize = 16 << 10;
/// A batch of this size is written without waiting further.
const FULL_RECORDS: u32 = 500;
const FULL_BYTES: usize = 256 << 10;
/// When R2 is so slow that this much is waiting, each Worker writes its own.
const MAX_HELD_BYTES: usize = 4 << 20;
/// After the last overlap, company is expected for one wait for each write shared so far, within these bounds. Steady
/// traffic so keeps sharing through a lull, after which it could be long before two quick writes overlap again.
const LEAST_WAITS_OF_PATIENCE: u64 = 3;
const MOST_WAITS_OF_PATIENCE: u64 = 12;

/// Whether a request gains enough from sharing to be worth a wait.
pub fn is_small(records: u32, bytes: usize) -> bool {
    records <= SMALL_RECORDS && bytes <= SMALL_BYTES
}

/// It belongs to the request that opened it. If that is cancelled, the others hear so and write their own.
#[derive(Default)]
struct Batch {
    contents: RawBatch,
    retention_days: u32,
    joined: Vec<oneshot::Sender<bool>>,
    /// Wakes the opener. `None` once the batch takes no more.
    on_full: Option<oneshot::Sender<()>>,
}

#[derive(Default)]
pub struct Sharing {
    open: RefCell<Weak<RefCell<Batch>>>,
    held_bytes: Cell<usize>,
    last_overlap_ms: Cell<Option<u64>>,
    /// Since company was last given up on.
    shared_writes: Cell<u64>,
}

struct Held<'a>(&'a Cell<usize>, usize);

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.0.update(|held| held - self.1);
    }
}

impl Sharing {
    /// Whether the records are now in R2.
    pub async fn store(
        &self,
        objects: &impl ObjectStore,
        runtime: &dyn Runtime,
        request: StoreRequest,
        (records, count): (Vec<u8>, u32),
    ) -> bool {
        let (held, now_ms) = (self.held_bytes.get(), runtime.now_ms());
        if held > MAX_HELD_BYTES {
            return false;
        }
        if held > 0 {
            self.last_overlap_ms.set(Some(now_ms));
        }
        self.held_bytes.set(held + records.len());
        let _held = Held(&self.held_bytes, records.len());
        if let Some(written) = self.join(request, &records, count) {
            return written.await.unwrap_or(false);
        }

        let (on_full, full) = oneshot::channel();
        let (contents, retention_days) = (RawBatch::of(request.product, records, count), request.retention_days);
        let batch =
            Rc::new(RefCell::new(Batch { contents, retention_days, joined: Vec::new(), on_full: Some(on_full) }));
        let waits = self.shared_writes.get().clamp(LEAST_WAITS_OF_PATIENCE, MOST_WAITS_OF_PATIENCE);
        let patience = waits * u64::from(request.wait_ms);
        if self.last_overlap_ms.get().is_some_and(|at| now_ms.saturating_sub(at) < patience) {
            self.open.replace(Rc::downgrade(&batch));
            let (Either::Left(_) | Either::Right(_)) = select(runtime.sleep(request.wait_ms), full).await;
        } else {
            self.shared_writes.set(0);
        }
        let Batch { contents, joined, .. } = batch.take();
        self.shared_writes.update(|writes| writes + u64::from(!joined.is_empty()));
        let is_stored = contents.store(objects, runtime, retention_days).await.is_ok();
        for request in joined {
            // One that has gone needs no answer.
            let _ = request.send(is_stored);
        }
        is_stored
    }

    fn join(&self, request: StoreRequest, records: &[u8], count: u32) -> Option<oneshot::Receiver<bool>> {
        let batch = self.open.borrow().upgrade()?;
        let mut batch = batch.borrow_mut();
        batch.on_full.as_ref()?;
        // An object has one expiry, and its key has room for only so many products.
        if batch.retention_days != request.retention_days || !batch.contents.add(request.product, records, count) {
            return None;
        }
        let (answer, written) = oneshot::channel();
        batch.joined.push(answer);
        if batch.contents.records() >= FULL_RECORDS || batch.contents.bytes() >= FULL_BYTES {
            // Dropping the sender wakes the opener.
            batch.on_full = None;
        }
        Some(written)
    }
}
