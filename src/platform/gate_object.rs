//! The Gate's Durable Object. It never touches its storage.

use std::{cell::Cell, rc::Rc};

use wasm_bindgen::{JsValue, prelude::wasm_bindgen};
use worker::{
    Env, Result, State, js_sys::Promise, wasm_bindgen_futures::future_to_promise, web_sys::Request,
    worker_sys::DurableObjectState,
};

use super::{calls, messages::message_in, r2::R2, runtime::Workerd};
use crate::{gate, runtime::Runtime};

const TIDY_EVERY_MS: u32 = 5_000;

/// Not a `#[durable_object]`, which would convert every request and reply.
#[wasm_bindgen]
pub struct Gate(Rc<Parts>);

struct Parts {
    state: State,
    objects: R2,
    gate: gate::Gate,
    awake: Cell<bool>,
}

#[wasm_bindgen]
impl Gate {
    #[wasm_bindgen(constructor)]
    pub fn new(state: DurableObjectState, env: Env) -> Self {
        let (state, objects) = (state.into(), R2::new(&env));
        Self(Rc::new(Parts { state, objects, gate: gate::Gate::default(), awake: Cell::default() }))
    }

    pub fn fetch(&self, request: Request) -> Promise {
        let parts = Rc::clone(&self.0);
        future_to_promise(async move { Ok(parts.answer(&request).await?) })
    }
}

impl Parts {
    async fn answer(self: Rc<Self>, request: &Request) -> Result<JsValue> {
        let (ask, records) = (message_in(&request.url())?, calls::records_of(request).into_bytes());
        let answer = self.gate.answer(&self.objects, &Workerd, ask, records).await;
        // An idle object loses its memory after some ten seconds. A pending timer keeps it while any window is open.
        if !self.awake.replace(true) {
            let parts = Rc::clone(&self);
            self.state.wait_until(async move {
                while parts.gate.forget_quiet(Workerd.now()) {
                    Workerd.sleep(TIDY_EVERY_MS).await;
                }
                parts.awake.set(false);
            });
        }
        Ok(calls::gate_reply(&serde_json::to_string(&answer)?).into())
    }
}
