//! The alerts that are yet to be delivered. A message holds ids only, and is rendered from public data when it is sent.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Outcome, schedule::Schedule};
use crate::{
    cluster::ClusterId,
    record::{Product, Timestamp},
    runtime::Runtime,
};

/// More events than this at once become one summary. So do those that find the queue full.
const BURST: usize = 10;
const CAPACITY: usize = 200;
const GIVE_UP_SECONDS: u64 = 3 * Timestamp::DAY;
/// A `waiting` message keeps this many ids, to leave out those that wait no longer when it is sent.
const WAITING_IDS: usize = 200;
const WAITING_INTERVAL_MS: u64 = Timestamp::HOUR * 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum News {
    Published,
    Regressed,
    Spiking,
    /// It is new, and has too few sources to be published. It is only ever counted.
    Waiting,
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
    Waiting { product: Product, clusters: BTreeSet<ClusterId>, more: u64 },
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

    /// The project whose waiting clusters it counts.
    fn waiting_in(&self) -> Option<Product> {
        if let Subject::Waiting { product, .. } = self.subject { Some(product) } else { None }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Outbox {
    messages: Vec<Message>,
    #[serde(flatten)]
    schedule: Schedule,
    /// When each project's last `waiting` message was sent.
    #[serde(default)]
    waiting_sent_ms: BTreeMap<Product, u64>,
    pub failing_since: Option<Timestamp>,
    pub last_delivery_at: Option<Timestamp>,
    /// Messages that were given up.
    pub abandoned: u64,
}

impl Outbox {
    pub fn waiting(&self) -> usize {
        self.messages.len()
    }

    /// The status with which the receiver said that it is gone. Nothing is due until the URL changes or a test succeeds.
    pub fn gone_with(&self) -> Option<u16> {
        self.schedule.gone_with()
    }

    /// When the next attempt is due, in milliseconds since 1970.
    pub fn due_ms(&self) -> Option<u64> {
        let first = self.messages.iter().filter_map(|message| self.ready_ms(message)).min()?;
        Some(first.max(self.schedule.next_attempt_ms()?))
    }

    /// A project's `waiting` message goes on counting until an hour after the one before it has left the outbox.
    fn ready_ms(&self, message: &Message) -> Option<u64> {
        let Some(product) = message.waiting_in().filter(|_| !message.was_tried) else { return Some(0) };
        if self.messages.iter().any(|other| other.was_tried && other.waiting_in() == Some(product)) {
            return None;
        }
        Some(self.waiting_sent_ms.get(&product).map_or(0, |sent| sent + WAITING_INTERVAL_MS))
    }

    pub fn add(&mut self, announcements: Vec<Announcement>, runtime: &dyn Runtime) {
        let (waiting, events): (Vec<_>, Vec<_>) = announcements.into_iter().partition(|it| it.news == News::Waiting);
        if events.len() <= BURST.min(CAPACITY.saturating_sub(self.messages.len())) {
            self.messages.extend(events.into_iter().map(|it| Message::new(Subject::Cluster(it), runtime)));
        } else {
            self.add_to_summary(&events, false, runtime);
        }
        for announcement in waiting {
            self.add_waiting(announcement, runtime);
        }
    }

    pub fn add_restore(&mut self, runtime: &dyn Runtime) {
        self.add_to_summary(&[], true, runtime);
    }

    /// A backlog is analysed in several slices, whose bursts share the summary that has not left yet.
    fn add_to_summary(&mut self, announcements: &[Announcement], is_restore: bool, runtime: &dyn Runtime) {
        let empty = Subject::Summary { counts: BTreeMap::new(), products: BTreeSet::new(), restored: false };
        let open = self.untried_or(|it| matches!(it.subject, Subject::Summary { .. }), empty, runtime);
        if let Some(Subject::Summary { counts, products, restored }) = open {
            *restored |= is_restore;
            for announcement in announcements {
                *counts.entry(announcement.news).or_default() += 1;
                products.insert(announcement.product);
            }
        }
    }

    fn add_waiting(&mut self, Announcement { product, cluster, .. }: Announcement, runtime: &dyn Runtime) {
        let empty = Subject::Waiting { product, clusters: BTreeSet::new(), more: 0 };
        let open = self.untried_or(|it| it.waiting_in() == Some(product), empty, runtime);
        if let Some(Subject::Waiting { clusters, more, .. }) = open {
            if clusters.len() < WAITING_IDS {
                clusters.insert(cluster);
            } else {
                *more += 1;
            }
        }
    }

    /// The subject of the matching message that can still change, which is added if there is none.
    fn untried_or(
        &mut self,
        matches: impl Fn(&Message) -> bool,
        empty: Subject,
        runtime: &dyn Runtime,
    ) -> Option<&mut Subject> {
        let is_open = |message: &Message| !message.was_tried && matches(message);
        if !self.messages.iter().any(is_open) {
            self.messages.push(Message::new(empty, runtime));
        }
        self.messages.iter_mut().find(|message| is_open(message)).map(|message| &mut message.subject)
    }

    /// The next message, if one is due for this receiver. It must then be settled or discarded.
    pub fn take_due(&mut self, receiver: u32, runtime: &dyn Runtime) -> Option<Message> {
        let (now, now_ms, waiting) = (runtime.now(), runtime.now_ms(), self.messages.len());
        self.messages.retain(|message| now.seconds_since(message.at) < GIVE_UP_SECONDS);
        self.abandoned += (waiting - self.messages.len()) as u64;
        self.schedule.turn_to(receiver);
        self.schedule.next_attempt_ms().filter(|&due| due <= now_ms)?;
        let index = self.messages.iter().position(|it| self.ready_ms(it).is_some_and(|ready| ready <= now_ms))?;
        self.schedule.begin_attempt(now_ms);
        let message = self.messages.get_mut(index)?;
        message.was_tried = true;
        Some(message.clone())
    }

    /// For a message that has nothing left to say.
    pub fn discard(&mut self, message: &Message) {
        self.messages.retain(|it| it.id != message.id);
        self.schedule.cancel_attempt();
    }

    /// Also takes a test, which was never in the outbox.
    pub fn settle(&mut self, message: &Message, receiver: u32, outcome: Outcome, runtime: &dyn Runtime) {
        let queued = self.messages.iter().position(|it| it.id == message.id).map(|index| self.messages.remove(index));
        self.schedule.end_attempt(receiver, outcome, runtime.now_ms());
        self.waiting_sent_ms.extend(message.waiting_in().map(|product| (product, runtime.now_ms())));
        if outcome.is_delivered() {
            (self.failing_since, self.last_delivery_at) = (None, Some(runtime.now()));
        } else if queued.is_some() || outcome.is_gone {
            // It goes last, so that one message which the receiver refuses does not hold up the others.
            self.messages.extend(queued);
            self.failing_since.get_or_insert(runtime.now());
        }
    }
}
