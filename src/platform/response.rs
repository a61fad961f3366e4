//! An outgoing response.

use wasm_bindgen::{JsCast, JsValue, prelude::wasm_bindgen};
use worker::{
    Env, Result,
    js_sys::{Array, Object, Promise, Uint8Array},
    wasm_bindgen_futures::JsFuture,
    web_sys,
};

use crate::api::{Content, Response};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = Response)]
    type RawResponse;
    #[wasm_bindgen(constructor, catch, js_class = "Response")]
    fn new(body: &JsValue, init: &Object) -> Result<RawResponse, JsValue>;
    #[wasm_bindgen(method, getter)]
    fn body(this: &RawResponse) -> Stream;

    type Stream;
    #[wasm_bindgen(method, js_name = pipeThrough)]
    fn pipe_through(this: &Stream, transform: &DecompressionStream) -> Stream;

    type DecompressionStream;
    #[wasm_bindgen(constructor)]
    fn new(format: &str) -> DecompressionStream;

    type Init;
    #[wasm_bindgen(method, setter)]
    fn set_status(this: &Init, status: u16);
    #[wasm_bindgen(method, setter)]
    fn set_headers(this: &Init, headers: &Array);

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
    let init = Object::new();
    let headers = response.headers.iter().map(|(name, value)| Array::of2(&(*name).into(), &value.into()));
    init.unchecked_ref::<Init>().set_status(response.status);
    init.unchecked_ref::<Init>().set_headers(&headers.collect());
    Ok(RawResponse::new(&body, &init)?.unchecked_into())
}
