//! Finds the object that makes a slice fail, even when the failure kills the Ledger.
//!
//! A slice notes its objects when it fails, or before it reads them if they are overdue. If it never commits, the next
//! takes a quarter of them, and so on down to one, which is set aside if it keeps failing by itself.

use serde::{Deserialize, Serialize};

use crate::{record::Day, storage::Listed};

const FAILURES_ALONE: u32 = 4;
/// When more than this many fail in a day, the fault is not in the objects.
const MAX_BLAMED_A_DAY: u32 = 20;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Suspects {
    objects: Vec<Listed>,
    /// How many of them a slice takes.
    width: usize,
    /// A slice has begun and has not finished.
    is_under_way: bool,
    /// Since the last success.
    failures: u32,
    failures_alone: u32,
    blamed: (Day, u32),
}

impl Suspects {
    pub fn any(&self) -> bool {
        !self.objects.is_empty()
    }

    pub fn failures(&self) -> u32 {
        self.failures
    }

    /// Whether going on at once may find an object at fault.
    pub fn may_blame(&self, today: Day) -> bool {
        self.blamed.0 != today || self.blamed.1 < MAX_BLAMED_A_DAY
    }

    pub fn begin(&mut self, objects: Vec<Listed>) {
        *self = Self { width: objects.len(), objects, is_under_way: true, blamed: self.blamed, ..Self::default() };
    }

    /// The objects for the next slice, and the key of one that is to be set aside.
    pub fn resume(&mut self, today: Day) -> (Vec<Listed>, Option<String>) {
        let mut culprit = None;
        if self.is_under_way {
            self.failures = self.failures.saturating_add(1);
            self.failures_alone = self.failures_alone.saturating_add((self.width.min(self.objects.len()) == 1).into());
            self.width = self.width.min(self.objects.len()).div_ceil(4).max(1);
            if self.failures_alone >= FAILURES_ALONE && self.may_blame(today) && self.any() {
                self.blamed = (today, if self.blamed.0 == today { self.blamed.1 + 1 } else { 1 });
                culprit = Some(self.objects.remove(0).key);
                (self.width, self.failures_alone) = (self.objects.len(), 0);
            }
        }
        self.is_under_way = true;
        (self.objects.iter().take(self.width).cloned().collect(), culprit)
    }

    /// Clears the objects of the slice that has finished. Returns whether suspects remain.
    pub fn pass(&mut self) -> bool {
        self.objects.drain(..self.width.min(self.objects.len()));
        (self.is_under_way, self.failures, self.failures_alone) = (false, 0, 0);
        self.any()
    }
}
