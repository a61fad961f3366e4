//! An incoming request, with a body that is read in pieces.

use std::{pin::pin, time::Duration};

use futures_util::future::{Either, select};
use wasm_bindgen::{JsCast, JsValue, prelude::wasm_bindgen};
use worker::{
    Delay,
    js_sys::{Promise, Uint8Array},
    wasm_bindgen_futures::JsFuture,
    web_sys,
};

use crate::api::{BodyError, Request};

const ONE_READ_BYTES: u64 = 1 << 20;
// Bounds on reading a body that will not be used.
const MAX_DISCARDED_BYTES: usize = 64 << 20;
const DISCARD_TIMEOUT: Duration = Duration::from_secs(2);

#[wasm_bindgen]
extern "C" {
    type Stream;
    #[wasm_bindgen(method, catch, js_name = getReader)]
    fn reader(this: &Stream) -> Result<Reader, JsValue>;

    type Reader;
    #[wasm_bindgen(method)]
    fn read(this: &Reader) -> Promise;

    type Chunk;
    #[wasm_bindgen(method, getter)]
    fn value(this: &Chunk) -> Option<Uint8Array>;
}

pub struct Incoming {
    pub request: web_sys::Request,
    headers: web_sys::Headers,
    reader: Option<Reader>,
    finished: bool,
}

impl Incoming {
    pub fn new(request: web_sys::Request) -> Self {
        Self { headers: request.headers(), request, reader: None, finished: false }
    }

    async fn read(&mut self) -> Result<Option<Uint8Array>, JsValue> {
        if self.reader.is_none() && !self.finished {
            self.reader = self.request.body().map(|body| body.unchecked_into::<Stream>().reader()).transpose()?;
        }
        let Some(reader) = self.reader.as_ref().filter(|_| !self.finished) else { return Ok(None) };
        let chunk = JsFuture::from(reader.read()).await.map(|chunk| chunk.unchecked_into::<Chunk>().value());
        self.finished = !matches!(chunk, Ok(Some(_)));
        chunk
    }

    /// Answering before the body has been read can fail the next request under `wrangler dev`, and a client that is
    /// still sending may never see the answer.
    pub async fn discard_rest(&mut self) {
        if self.finished || self.request.body().is_none() {
            return;
        }
        let discard = async {
            let mut discarded = 0;
            while let Ok(Some(chunk)) = self.read().await
                && discarded < MAX_DISCARDED_BYTES
            {
                discarded += chunk.length() as usize;
            }
        };
        let (Either::Left(_) | Either::Right(_)) = select(pin!(discard), pin!(Delay::from(DISCARD_TIMEOUT))).await;
    }
}

impl Request for Incoming {
    fn method(&self) -> String {
        self.request.method()
    }

    fn url(&self) -> String {
        self.request.url()
    }

    fn header(&self, name: &str) -> Option<String> {
        self.headers.get(name).ok()?
    }

    async fn next_chunk(&mut self) -> Result<Option<Vec<u8>>, BodyError> {
        // The runtime holds a plain body to its declared length, and one read is much faster than many.
        let is_short =
            || self.header("content-length").and_then(|it| it.parse().ok()).is_some_and(|it: u64| it <= ONE_READ_BYTES);
        if !self.finished && self.reader.is_none() && is_short() && self.header("content-encoding").is_none() {
            self.finished = true;
            let read = self.request.array_buffer().map_err(|_| BodyError::Interrupted)?;
            return Ok(Some(
                Uint8Array::new(&JsFuture::from(read).await.map_err(|_| BodyError::Interrupted)?).to_vec(),
            ));
        }
        Ok(self.read().await.map_err(|_| BodyError::Interrupted)?.map(|chunk| chunk.to_vec()))
    }
}
