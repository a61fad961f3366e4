//! A Durable Object's SQLite.
//!
//! Bound here because the `worker` crate has no synchronous transaction, and its cursors throw past Rust.

use wasm_bindgen::{JsCast, JsValue, prelude::wasm_bindgen};
use worker::{
    Storage,
    js_sys::{self, Array, Uint8Array},
};

use crate::storage::{Cell, Param, Result, Sql, StorageError};

#[wasm_bindgen]
extern "C" {
    type RawStorage;
    #[wasm_bindgen(method, getter)]
    fn sql(this: &RawStorage) -> RawSql;
    #[wasm_bindgen(method, catch, js_name = transactionSync)]
    fn transaction_sync(this: &RawStorage, work: &mut dyn FnMut() -> Result<(), JsValue>) -> Result<(), JsValue>;

    type RawSql;
    #[wasm_bindgen(method, catch, variadic)]
    fn exec(this: &RawSql, statement: &str, params: &Array) -> Result<RawCursor, JsValue>;

    type RawCursor;
    #[wasm_bindgen(method)]
    fn raw(this: &RawCursor) -> js_sys::Iterator;
}

pub struct DurableSql(RawStorage);

impl DurableSql {
    pub fn new(storage: &Storage) -> Self {
        Self(JsValue::clone(storage.as_raw()).unchecked_into())
    }
}

impl Sql for DurableSql {
    fn query(&self, statement: &str, params: &[Param], row: &mut dyn FnMut(&mut [Cell]) -> Result<()>) -> Result<()> {
        let params: Array = params.iter().map(to_js).collect();
        let rows = self.0.sql().exec(statement, &params).map_err(|_| StorageError::Sql)?.raw();
        for values in rows {
            let values: Array = values.map_err(|_| StorageError::Sql)?.unchecked_into();
            row(&mut values.iter().map(from_js).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    fn transaction(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        let mut outcome = Ok(());
        // Throwing is what rolls the transaction back.
        let committed = self.0.transaction_sync(&mut || {
            outcome = work();
            outcome.map_err(|_| js_sys::Error::new("rolled back").into())
        });
        outcome.and(committed.map_err(|_| StorageError::Sql))
    }
}

fn to_js(param: &Param) -> JsValue {
    match *param {
        Param::Integer(number) => (number as f64).into(),
        Param::Text(text) => text.into(),
        Param::Blob(bytes) => Uint8Array::from(bytes).into(),
    }
}

fn from_js(value: JsValue) -> Cell {
    if let Some(number) = value.as_f64() {
        Cell::Integer(number as i64)
    } else if let Some(text) = value.as_string() {
        Cell::Text(text)
    } else if value.is_null() {
        Cell::Null
    } else {
        Cell::Blob(Uint8Array::new(&value).to_vec())
    }
}
