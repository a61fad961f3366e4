//! The Gate's Durable Object. It never touches its storage.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
    time::Duration,
};

use worker::{Delay, DurableObject, Env, Request, Response, ResponseBuilder, Result, State, durable_object};

use super::{Workerd, bindings::message};
use crate::{gate::Windows, runtime::Runtime};

/// A header spares the asker a wait for the body.
pub const ANSWER_HEADER: &str = "x-answer";
const TIDY_EVERY: Duration = Duration::from_secs(5);

#[durable_object(fetch)]
pub struct Gate {
    state: State,
    windows: Rc<RefCell<Windows>>,
    awake: Rc<Cell<bool>>,
}

impl DurableObject for Gate {
    fn new(state: State, _env: Env) -> Self {
        Self { state, windows: Rc::default(), awake: Rc::default() }
    }

    async fn fetch(&self, request: Request) -> Result<Response> {
        let answer = self.windows.borrow_mut().ask(message(&request)?, Workerd.now());
        // An idle object loses its memory after some ten seconds. A pending timer keeps it while any window is open.
        if !self.awake.replace(true) {
            let (windows, awake) = (Rc::clone(&self.windows), Rc::clone(&self.awake));
            self.state.wait_until(async move {
                while windows.borrow_mut().forget_quiet(Workerd.now()) {
                    Delay::from(TIDY_EVERY).await;
                }
                awake.set(false);
            });
        }
        Ok(ResponseBuilder::new().with_header(ANSWER_HEADER, &serde_json::to_string(&answer)?)?.empty())
    }
}
