//! What `calls.js` exports.

use wasm_bindgen::{JsValue, prelude::wasm_bindgen};
use worker::{
    Env,
    js_sys::{Promise, Uint8Array},
    web_sys::{Request, Response},
};

// From build/.tmp, where worker-build bundles. With `module`, it would trip over our package.json.
#[wasm_bindgen(raw_module = "../../src/platform/calls.js")]
extern "C" {
    /// Gives the answer's JSON.
    #[wasm_bindgen(js_name = askGate)]
    pub fn ask_gate(env: &Env, shard: u32, hint: Option<&str>, address: &str, records: &str, ms: u32) -> Promise;
    #[wasm_bindgen(js_name = recordsOf)]
    pub fn records_of(ask: &Request) -> String;
    #[wasm_bindgen(js_name = gateReply)]
    pub fn gate_reply(answer: &str) -> Response;
    pub fn put(bucket: &JsValue, key: &str, body: &Uint8Array, expires_at: &str, deadline: Option<f64>) -> Promise;
}
