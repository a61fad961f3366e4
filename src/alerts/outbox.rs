//! The alerts that are yet to be delivered. A message holds ids only, and is rendered from public data when it is sent.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{
    cluster::ClusterId,
    record::{Product, Timestamp},
    runtime::Runtime,
};

/// More events than this at once become one summary. So do those that find the queue full.
const BURST: usize = 10;
const CAPACITY: usize = 200;
const FIRST_WAIT_MS: u64 = 5_000;
const LONGEST_WAIT_MS: u64 = 15 * 60_000;
const GIVE_UP_SECONDS: u64 = 3 * Timestamp::DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum News {
    Published,
    Regressed,
    Spiking,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Announcement {
    pub product: Product,
    pub cluster: ClusterId,
    pub news: News,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Subject {
    Cluster(Announcement),
    Summary { counts: BTreeMap<News, u64>, products: BTreeSet<Product>, restored: bool },
    Test,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Message {
    pub id: String,
    pub at: Timestamp,
    pub subject: Subject,
    /// Once a receiver may have seen it, it must not change.
    was_tried: bool,
}

impl Message {
    pub fn new(subject: Subject, runtime: &dyn Runtime) -> Self {
        Self { id: format!("msg_{:032x}", runtime.random()), at: runtime.now(), subject, was_tried: false }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Outbox {
    messages: Vec<Message>,
    /// Attempts since the last success.
    attempts: u32,
    next_attempt_ms: u64,
    pub failing_since: Option<Timestamp>,
    pub last_delivery_at: Option<Timestamp>,
    /// Messages that were given up.
    pub abandoned: u64,
}

impl Outbox {
    pub fn waiting(&self) -> usize {
        self.messages.len()
    }

    /// When the next attempt is due, in milliseconds since 1970.
    pub fn due_ms(&self) -> Option<u64> {
        (!self.messages.is_empty()).then_some(self.next_attempt_ms)
    }

    pub fn add(&mut self, announcements: Vec<Announcement>, runtime: &dyn Runtime) {
        if announcements.len() > BURST || self.messages.len() + announcements.len() > CAPACITY {
            return self.add_to_summary(&announcements, false, runtime);
        }
        self.messages.extend(announcements.into_iter().map(|it| Message::new(Subject::Cluster(it), runtime)));
    }

    pub fn add_restore(&mut self, runtime: &dyn Runtime) {
        self.add_to_summary(&[], true, runtime);
    }

    /// A backlog is analysed in several slices, whose bursts share the summary that has not left yet.
    fn add_to_summary(&mut self, announcements: &[Announcement], is_restore: bool, runtime: &dyn Runtime) {
        let is_open = |it: &Message| !it.was_tried && matches!(it.subject, Subject::Summary { .. });
        if !self.messages.iter().any(is_open) {
            let subject = Subject::Summary { counts: BTreeMap::new(), products: BTreeSet::new(), restored: false };
            self.messages.push(Message::new(subject, runtime));
        }
        let open = self.messages.iter_mut().find(|it| is_open(it)).map(|it| &mut it.subject);
        if let Some(Subject::Summary { counts, products, restored }) = open {
            *restored |= is_restore;
            for announcement in announcements {
                *counts.entry(announcement.news).or_default() += 1;
                products.insert(announcement.product);
            }
        }
    }

    /// The next message, if one is due. The attempt is counted as failed until it is settled, in case it never is.
    pub fn take_due(&mut self, runtime: &dyn Runtime) -> Option<Message> {
        let (now, now_ms, waiting) = (runtime.now(), runtime.now_ms(), self.messages.len());
        self.messages.retain(|message| now.seconds_since(message.at) < GIVE_UP_SECONDS);
        self.abandoned += (waiting - self.messages.len()) as u64;
        let message = self.messages.first_mut().filter(|_| self.next_attempt_ms <= now_ms)?;
        message.was_tried = true;
        self.next_attempt_ms = now_ms + (FIRST_WAIT_MS << self.attempts.min(16)).min(LONGEST_WAIT_MS);
        self.attempts = self.attempts.saturating_add(1);
        Some(message.clone())
    }

    /// `delivered` is `None` for a message that has nothing public left to say.
    pub fn settle(&mut self, id: &str, delivered: Option<bool>, now: Timestamp) {
        let message = self.messages.iter().position(|it| it.id == id).map(|index| self.messages.remove(index));
        match delivered {
            // It goes last, so that one message which the receiver refuses does not hold up the others.
            Some(false) => {
                self.messages.extend(message);
                self.failing_since.get_or_insert(now);
            }
            Some(true) => {
                (self.attempts, self.next_attempt_ms) = (0, 0);
                (self.failing_since, self.last_delivery_at) = (None, Some(now));
            }
            None => (self.attempts, self.next_attempt_ms) = (self.attempts.saturating_sub(1), 0),
        }
    }
}
