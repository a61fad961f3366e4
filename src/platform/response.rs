//! An outgoing response.

use wasm_bindgen::{JsCast, JsValue, prelude::wasm_bindgen};
use worker::{
    Env, Result,
    js_sys::{JSON, Object, Promise, Uint8Array},
    wasm_bindgen_futures::JsFuture,
    web_sys,
};

use crate::api::{Content, Response};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = Response)]
    type RawResponse;
    #[wasm_bindgen(constructor, catch, js_class = "Response")]
    fn new(body: &JsValue, init: &JsValue) -> Result<RawResponse, JsValue>;
    #[wasm_bindgen(method, getter)]
    fn body(this: &RawResponse) -> Stream;

    type Stream;
    #[wasm_bindgen(method, js_name = pipeThrough)]
    fn pipe_through(this: &Stream, transform: &DecompressionStream) -> Stream;

    type DecompressionStream;
    #[wasm_bindgen(constructor)]
    fn new(format: &str) -> DecompressionStream;

    type Assets;
    #[wasm_bindgen(method, catch)]
    fn fetch(this: &Assets, request: &web_sys::Request) -> Result<Promise, JsValue>;
}

pub async fn build(response: Response, request: &web_sys::Request, env: &Env) -> Result<web_sys::Response> {
    let body: JsValue = match &response.content {
        Content::None => JsValue::NULL,
        Content::Bytes(bytes) => Uint8Array::from(&bytes[..]).into(),
        Content::Gzipped(bytes) => {
            let gzipped = RawResponse::new(&Uint8Array::from(&bytes[..]), &Object::new())?;
            gzipped.body().pipe_through(&DecompressionStream::new("gzip")).into()
        }
        Content::Dashboard => {
            let assets: Assets = worker::js_sys::Reflect::get(env, &"ASSETS".into())?.unchecked_into();
            return Ok(JsFuture::from(assets.fetch(request)?).await?.unchecked_into());
        }
    };
    // One string crosses into JavaScript much faster than one for each header.
    let headers = serde_json::to_string(&response.headers)?;
    let init = JSON::parse(&format!(r#"{{"status":{},"headers":{headers}}}"#, response.status))?;
    Ok(RawResponse::new(&body, &init)?.unchecked_into())
}
