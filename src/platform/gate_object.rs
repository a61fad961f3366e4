//! The Gate's Durable Object. It never touches its storage.

use std::{cell::Cell, rc::Rc};

use worker::{DurableObject, Env, Request, Response, ResponseBuilder, Result, State, durable_object};

use super::{
    messages::{ANSWER_HEADER, receive},
    r2::R2,
    runtime::Workerd,
};
use crate::{gate, runtime::Runtime};

const TIDY_EVERY_MS: u32 = 5_000;

#[durable_object(fetch)]
pub struct Gate {
    state: State,
    objects: R2,
    gate: Rc<gate::Gate>,
    awake: Rc<Cell<bool>>,
}

impl DurableObject for Gate {
    fn new(state: State, env: Env) -> Self {
        Self { state, objects: R2::new(&env), gate: Rc::default(), awake: Rc::default() }
    }

    async fn fetch(&self, request: Request) -> Result<Response> {
        let (ask, records) = receive(request).await?;
        let answer = self.gate.answer(&self.objects, &Workerd, ask, records).await;
        // An idle object loses its memory after some ten seconds. A pending timer keeps it while any window is open.
        if !self.awake.replace(true) {
            let (gate, awake) = (Rc::clone(&self.gate), Rc::clone(&self.awake));
            self.state.wait_until(async move {
                while gate.forget_quiet(Workerd.now()) {
                    Workerd.sleep(TIDY_EVERY_MS).await;
                }
                awake.set(false);
            });
        }
        Ok(ResponseBuilder::new().with_header(ANSWER_HEADER, &serde_json::to_string(&answer)?)?.empty())
    }
}
