//! An outgoing response.

use std::{cell::Cell, rc::Rc};

use futures_util::{StreamExt, stream};
use wasm_bindgen::{JsCast, JsValue, prelude::wasm_bindgen};
use worker::{
    Result,
    js_sys::{JSON, Promise, Uint8Array},
    wasm_bindgen_futures::JsFuture,
    web_sys,
};

use super::bindings::WorkerBindings;
use crate::{
    api::{Content, Response, export_page},
    ledger::ExportCursor,
};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = Response)]
    type RawResponse;
    #[wasm_bindgen(constructor, catch, js_class = "Response")]
    fn new(body: &JsValue, init: &JsValue) -> Result<RawResponse, JsValue>;

    type Assets;
    #[wasm_bindgen(method, catch)]
    fn fetch(this: &Assets, request: &web_sys::Request) -> Result<Promise, JsValue>;
}

pub async fn build(
    response: Response,
    request: &web_sys::Request,
    bindings: Rc<WorkerBindings>,
) -> Result<web_sys::Response> {
    let body: JsValue = match response.content {
        Content::None => JsValue::NULL,
        Content::Bytes(bytes) => Uint8Array::from(&bytes[..]).into(),
        Content::Export { first_page, rest } => export_stream(first_page, rest, bindings)?,
        Content::Dashboard => {
            let assets: Assets = worker::js_sys::Reflect::get(&bindings.env, &"ASSETS".into())?.unchecked_into();
            return Ok(JsFuture::from(assets.fetch(request)?).await?.unchecked_into());
        }
    };
    let head = Head::of(response.status, response.headers)?;
    Ok(RawResponse::new(&body, &head.init)?.unchecked_into())
}

/// A status and headers, and the same in JavaScript.
struct Head {
    status: u16,
    headers: Vec<(&'static str, String)>,
    init: web_sys::ResponseInit,
}

impl Head {
    /// Most replies have that of the one before, which need not cross into JavaScript again.
    fn of(status: u16, headers: Vec<(&'static str, String)>) -> Result<Rc<Self>> {
        thread_local!(static LATEST: Cell<Option<Rc<Head>>> = const { Cell::new(None) });
        let head = match LATEST.take() {
            Some(latest) if latest.status == status && latest.headers == headers => latest,
            _ => {
                let (init, pairs) = (web_sys::ResponseInit::new(), JSON::parse(&serde_json::to_string(&headers)?)?);
                init.set_status(status);
                init.set_headers(&web_sys::Headers::new_with_str_sequence_sequence(&pairs)?.into());
                Rc::new(Self { status, headers, init })
            }
        };
        LATEST.set(Some(Rc::clone(&head)));
        Ok(head)
    }
}

/// Asks the Ledger for each page when the client is ready for it. A failure cuts the reply short, which import refuses.
fn export_stream(first_page: Vec<u8>, rest: ExportCursor, bindings: Rc<WorkerBindings>) -> Result<JsValue> {
    let other_pages = stream::try_unfold((Some(rest), bindings), |(cursor, bindings)| async move {
        let Some(cursor) = cursor else { return Ok::<_, worker::Error>(None) };
        let (page, next) = export_page(&*bindings, Some(cursor)).await.map_err(|_| "the export was cut short")?;
        Ok(Some((page, (next, bindings))))
    });
    let response = worker::Response::from_stream(stream::iter([Ok(first_page)]).chain(other_pages))?;
    Ok(web_sys::Response::from(response).body().into())
}
