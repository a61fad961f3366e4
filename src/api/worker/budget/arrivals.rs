//! The bodies that are still arriving.
//!
//! Each is charged for what it holds, whatever it declared. When room runs out, the one that has been silent for
//! longest is given up, so that uploads that stall cost only each other.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
};

/// Three bodies of the largest size.
const MAX_BYTES: usize = 12 << 20;

#[derive(Default)]
pub struct Arrivals {
    /// By the number of each one's latest piece.
    bodies: RefCell<BTreeMap<u64, Vec<u8>>>,
    bytes: Cell<usize>,
    pieces: Cell<u64>,
}

/// One body, which is let go however its request ends.
pub struct Arrival<'a> {
    all: &'a Arrivals,
    latest_piece: Option<u64>,
}

impl Arrivals {
    pub fn begin(&self) -> Arrival<'_> {
        Arrival { all: self, latest_piece: None }
    }
}

impl Arrival<'_> {
    /// What has arrived so far, or `None` if it was given up.
    pub fn take(&mut self) -> Option<Vec<u8>> {
        let Some(piece) = self.latest_piece.take() else { return Some(Vec::new()) };
        let body = self.all.bodies.borrow_mut().remove(&piece)?;
        self.all.bytes.update(|bytes| bytes - body.capacity());
        Some(body)
    }

    /// Keeps the body until its next piece comes.
    pub fn keep(&mut self, body: Vec<u8>) {
        let Arrivals { bodies, bytes, pieces } = self.all;
        let mut bodies = bodies.borrow_mut();
        bytes.update(|bytes| bytes + body.capacity());
        while bytes.get() > MAX_BYTES
            && let Some((_, most_silent)) = bodies.pop_first()
        {
            bytes.update(|bytes| bytes - most_silent.capacity());
        }
        pieces.update(|pieces| pieces + 1);
        bodies.insert(*self.latest_piece.insert(pieces.get()), body);
    }
}

impl Drop for Arrival<'_> {
    fn drop(&mut self) {
        self.take();
    }
}
