//! The clock, randomness, the log, outgoing requests and the settings, as workerd gives them.

use std::{pin::pin, time::Duration};

use futures_util::{
    FutureExt,
    future::{Either, LocalBoxFuture, select},
};
use worker::{
    AbortController, Delay, Env, Fetch, Headers, Method, Request, RequestInit, RequestRedirect, js_sys, web_sys,
};

use crate::{
    runtime::{PostReply, Runtime},
    settings::Settings,
};

const POST_TIMEOUT_MS: u32 = 10_000;

pub struct Workerd;

impl Runtime for Workerd {
    fn now_ms(&self) -> u64 {
        js_sys::Date::now() as u64
    }

    fn random(&self) -> u128 {
        uuid::Uuid::new_v4().as_u128()
    }

    fn write_log(&self, line: &str) {
        web_sys::console::log_1(&line.into());
    }

    fn sleep(&self, ms: u32) -> LocalBoxFuture<'_, ()> {
        Delay::from(Duration::from_millis(ms.into())).boxed_local()
    }

    fn post(
        &self,
        url: String,
        headers: Vec<(&'static str, String)>,
        body: String,
    ) -> LocalBoxFuture<'_, Option<PostReply>> {
        // The platform's errors hold the URL, so they go no further.
        let sending = async move {
            let all = Headers::new();
            headers.iter().try_for_each(|(name, value)| all.set(name, value)).ok()?;
            let mut init = RequestInit::new();
            init.with_method(Method::Post).with_headers(all).with_redirect(RequestRedirect::Manual);
            let fetch = Fetch::Request(Request::new_with_init(&url, init.with_body(Some(body.into()))).ok()?);
            let controller = AbortController::default();
            let signal = controller.signal();
            let reply = match select(pin!(fetch.send_with_signal(&signal)), self.sleep(POST_TIMEOUT_MS)).await {
                Either::Left((response, _)) => response.ok().map(|response| PostReply {
                    status: response.status_code(),
                    headers: response.headers().entries().collect(),
                }),
                Either::Right(_) => None,
            };
            // The reply's body is of no use, and may never end.
            controller.abort();
            reply
        };
        sending.boxed_local()
    }
}

pub fn read_settings(env: &Env) -> Settings {
    Settings::read(&|name| {
        let value = js_sys::Reflect::get(env, &name.into()).ok().filter(|value| !value.is_undefined())?;
        // `MIN_SOURCES = 5` in wrangler.toml arrives as a number.
        value.as_string().or_else(|| js_sys::JSON::stringify(&value).ok().filter(|_| !value.is_null())?.as_string())
    })
}
