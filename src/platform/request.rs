//! An incoming request, with a body that is read in pieces.

use std::{cell::Cell, pin::pin, time::Duration};

use futures_util::future::{Either, select};
use wasm_bindgen::{JsCast, JsValue, prelude::wasm_bindgen};
use worker::{
    Delay,
    js_sys::{JSON, Promise, Uint8Array},
    wasm_bindgen_futures::JsFuture,
    web_sys,
};

use crate::api::{BodyError, Request};

/// What a sender who stalls can always leave with the runtime, where no budget sees it.
const PIECE_BYTES: u32 = 32 << 10;
/// What all such senders together can leave there beyond that.
const MAX_WHOLE_BYTES: u64 = 2 << 20;
// Bounds on reading a body that will not be used.
const MAX_DISCARDED_BYTES: usize = 64 << 20;
const DISCARD_TIMEOUT: Duration = Duration::from_secs(2);

#[wasm_bindgen]
extern "C" {
    type Stream;
    #[wasm_bindgen(method, catch, js_name = getReader)]
    fn reader(this: &Stream, options: &JsValue) -> Result<Reader, JsValue>;

    type Reader;
    /// Gives fewer bytes only at the end.
    #[wasm_bindgen(method, catch, js_name = readAtLeast)]
    fn read_at_least(this: &Reader, bytes: u32, into: &Uint8Array) -> Result<Promise, JsValue>;

    type Chunk;
    #[wasm_bindgen(method, getter)]
    fn value(this: &Chunk) -> Option<Uint8Array>;
}

thread_local!(static WHOLE_BYTES: Cell<u64> = const { Cell::new(0) });

/// Leave to read a body in one call, which is much faster than a stream. Without it a body is only slower.
struct Room(u64);

impl Room {
    fn for_whole_body(length: u64) -> Option<Self> {
        let bytes = length.saturating_sub(PIECE_BYTES.into());
        WHOLE_BYTES.set(WHOLE_BYTES.get().checked_add(bytes).filter(|&all| all <= MAX_WHOLE_BYTES)?);
        Some(Self(bytes))
    }
}

impl Drop for Room {
    fn drop(&mut self) {
        WHOLE_BYTES.set(WHOLE_BYTES.get() - self.0);
    }
}

pub struct Incoming {
    pub request: web_sys::Request,
    headers: web_sys::Headers,
    reader: Option<Reader>,
    /// The bytes still to come, where that is known.
    remaining: Option<u64>,
    finished: bool,
}

impl Incoming {
    pub fn new(request: web_sys::Request) -> Self {
        Self { headers: request.headers(), request, reader: None, remaining: None, finished: false }
    }

    async fn read(&mut self) -> Result<Option<Uint8Array>, JsValue> {
        // It stays set if the read fails, or is given up half way.
        if std::mem::replace(&mut self.finished, true) {
            return Ok(None);
        }
        if self.reader.is_none() {
            // The runtime holds a plain body to its declared length.
            let declared = self.header("content-length").filter(|_| self.header("content-encoding").is_none());
            self.remaining = declared.and_then(|length| length.parse().ok());
            if let Some(_room) = self.remaining.and_then(Room::for_whole_body) {
                return Ok(Some(Uint8Array::new(&JsFuture::from(self.request.array_buffer()?).await?)));
            }
            let into_own_buffer = JSON::parse(r#"{"mode":"byob"}"#)?;
            self.reader =
                self.request.body().map(|body| body.unchecked_into::<Stream>().reader(&into_own_buffer)).transpose()?;
        }
        let Some(reader) = &self.reader else { return Ok(None) };
        let wanted = self.remaining.map_or(PIECE_BYTES, |remaining| remaining.min(PIECE_BYTES.into()) as u32);
        let read = JsFuture::from(reader.read_at_least(wanted, &Uint8Array::new_with_length(wanted))?).await?;
        let Some(piece) = read.unchecked_into::<Chunk>().value().filter(|piece| piece.length() > 0) else {
            return if self.remaining.is_some() { Err("cut short".into()) } else { Ok(None) };
        };
        self.remaining = self.remaining.map(|remaining| remaining.saturating_sub(piece.length().into()));
        self.finished = self.remaining == Some(0);
        Ok(Some(piece))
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
        Ok(self.read().await.map_err(|_| BodyError::Interrupted)?.map(|chunk| chunk.to_vec()))
    }
}
