//! Lets a few reads at a time fetch a document from the Ledger, in order of arrival.
//!
//! Those that wait look again on a timer: a request that another one woke would go on as part of that other request.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
};

use crate::runtime::Runtime;

/// The Ledger renders one document at a time, so a few hide the way there and back.
const AT_ONCE: usize = 4;
const MAX_WAITING: usize = 1_000;
/// Those far back look less often.
const PAUSE_MS_FOR_EACH_AHEAD: u32 = 2;
/// The platform can end a request without dropping its turn.
const LEASE_MS: u64 = 20_000;

#[derive(Default)]
pub struct Turns {
    /// When each lapses, by its number.
    leases: RefCell<BTreeMap<u64, u64>>,
    given: Cell<u64>,
}

/// A place in the line, which is left on drop.
pub struct Turn<'a> {
    all: &'a Turns,
    number: u64,
}

impl Turns {
    /// `None` if the line is too long to join.
    pub async fn wait(&self, runtime: &dyn Runtime) -> Option<Turn<'_>> {
        self.given.update(|given| given + 1);
        let turn = Turn { all: self, number: self.given.get() };
        loop {
            match turn.renew(runtime.now_ms()) {
                ..AT_ONCE => return Some(turn),
                ahead @ ..MAX_WAITING => runtime.sleep((ahead + 1 - AT_ONCE) as u32 * PAUSE_MS_FOR_EACH_AHEAD).await,
                _ => return None,
            }
        }
    }
}

impl Turn<'_> {
    /// Returns how many are ahead.
    fn renew(&self, now_ms: u64) -> usize {
        let mut leases = self.all.leases.borrow_mut();
        leases.retain(|_, lapses_ms| *lapses_ms > now_ms);
        leases.insert(self.number, now_ms + LEASE_MS);
        leases.range(..self.number).count()
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.all.leases.borrow_mut().remove(&self.number);
    }
}
