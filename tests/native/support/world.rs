//! The clock, randomness, the log and the webhook's receiver.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    future::poll_fn,
    task::Poll,
};

use forge_telemetry::{
    runtime::{PostReply, Runtime},
    storage::{Result, StorageError},
};
use futures_util::{FutureExt, future::LocalBoxFuture};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::START;

#[derive(Clone)]
pub struct Post {
    pub at: u64,
    pub headers: BTreeMap<&'static str, String>,
    pub body: serde_json::Value,
}

pub struct World {
    pub now: Cell<u64>,
    /// Within the second.
    pub milliseconds: Cell<u64>,
    pub logs: RefCell<Vec<String>>,
    /// Every attempt at a webhook, and what the receiver answers.
    pub posts: RefCell<Vec<Post>>,
    pub receiver_status: Cell<Option<u16>>,
    pub receiver_headers: Cell<&'static [(&'static str, &'static str)]>,
    pub sleeps: RefCell<Vec<u32>>,
    pub stalls_are_over: Cell<bool>,
    rng: RefCell<ChaCha8Rng>,
    /// While anything may fail, steps that start so fail often, or a rare one would be left to luck.
    pub weak_step: Cell<Option<&'static str>>,
    /// How often each step has failed, by step and by whether its effect landed.
    pub faults: RefCell<BTreeMap<(String, bool), u32>>,
}

impl World {
    pub fn new(seed: u64) -> Self {
        let rng = RefCell::new(ChaCha8Rng::seed_from_u64(seed));
        Self {
            now: Cell::new(START),
            milliseconds: Cell::new(0),
            logs: RefCell::default(),
            posts: RefCell::default(),
            receiver_status: Cell::new(Some(200)),
            receiver_headers: Cell::default(),
            sleeps: RefCell::default(),
            stalls_are_over: Cell::new(false),
            rng,
            weak_step: Cell::new(None),
            faults: RefCell::default(),
        }
    }

    pub fn chance(&self, probability: f64) -> bool {
        probability > 0.0 && self.rng.borrow_mut().random_bool(probability)
    }

    pub fn below(&self, bound: usize) -> usize {
        self.rng.borrow_mut().random_range(0..bound)
    }

    pub(super) fn fault(&self, rate: f64, step: &str, landed: bool, error: StorageError) -> Result<()> {
        let is_weak = rate > 0.0 && self.weak_step.get().is_some_and(|weak| step.starts_with(weak));
        if !self.chance(if is_weak { 0.2 } else { rate }) {
            return Ok(());
        }
        *self.faults.borrow_mut().entry((step.into(), landed)).or_default() += 1;
        Err(error)
    }
}

impl Runtime for World {
    fn now_ms(&self) -> u64 {
        self.now.get() * 1_000 + self.milliseconds.get()
    }

    fn random(&self) -> u128 {
        self.rng.borrow_mut().random()
    }

    fn write_log(&self, line: &str) {
        self.logs.borrow_mut().push(line.into());
    }

    /// Lasts a few turns of the other tasks.
    fn sleep(&self, ms: u32) -> LocalBoxFuture<'_, ()> {
        let sleeping = async move {
            self.sleeps.borrow_mut().push(ms);
            for _ in 0..6 {
                pause().await;
            }
        };
        sleeping.boxed_local()
    }

    fn post(
        &self,
        _: String,
        headers: Vec<(&'static str, String)>,
        body: String,
    ) -> LocalBoxFuture<'_, Option<PostReply>> {
        let (headers, body) = (headers.into_iter().collect(), serde_json::from_str(&body).unwrap());
        self.posts.borrow_mut().push(Post { at: self.now.get(), headers, body });
        let headers = self.receiver_headers.get().iter().map(|&(name, value)| (name.into(), value.into())).collect();
        pause().map(|()| self.receiver_status.get().map(|status| PostReply { status, headers })).boxed_local()
    }
}

/// Lets other tasks run.
pub async fn pause() {
    let mut paused = false;
    poll_fn(|context| {
        context.waker().wake_by_ref();
        if std::mem::replace(&mut paused, true) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
}
