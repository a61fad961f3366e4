//! When the receiver may next be called: after the wait that its failures earn, and after any that it asks for.

use serde::{Deserialize, Serialize};

use super::Outcome;

const FIRST_WAIT_MS: u64 = 5_000;
const LONGEST_WAIT_MS: u64 = 15 * 60_000;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Schedule {
    /// Which URL all this is about, once one has answered.
    receiver: Option<u32>,
    /// Attempts since the last success.
    attempts: u32,
    next_attempt_ms: u64,
    /// The status with which it said that it is gone.
    gone_with: Option<u16>,
}

impl Schedule {
    /// In milliseconds since 1970, or never.
    pub fn next_attempt_ms(&self) -> Option<u64> {
        self.gone_with.is_none().then_some(self.next_attempt_ms)
    }

    pub fn gone_with(&self) -> Option<u16> {
        self.gone_with
    }

    /// What one URL answered says nothing about the next.
    pub fn turn_to(&mut self, receiver: u32) {
        if self.receiver.is_some_and(|known| known != receiver) {
            *self = Self::default();
        }
    }

    /// An attempt counts as failed until it ends, in case it never does.
    pub fn begin_attempt(&mut self, now_ms: u64) {
        self.next_attempt_ms = now_ms + (FIRST_WAIT_MS << self.attempts.min(16)).min(LONGEST_WAIT_MS);
        self.attempts = self.attempts.saturating_add(1);
    }

    pub fn cancel_attempt(&mut self) {
        (self.attempts, self.next_attempt_ms) = (self.attempts.saturating_sub(1), 0);
    }

    pub fn end_attempt(&mut self, receiver: u32, outcome: Outcome, now_ms: u64) {
        self.turn_to(receiver);
        if outcome.is_delivered() {
            *self = Self::default();
        }
        self.receiver = Some(receiver);
        self.next_attempt_ms = self.next_attempt_ms.max(now_ms + outcome.pause_ms);
        if outcome.is_gone {
            self.gone_with = outcome.status;
        }
    }
}
