//! The `RECORDS` bucket.

use std::collections::HashMap;

use worker::{Bucket, Env, js_sys::Uint8Array, wasm_bindgen_futures::JsFuture};

use super::{calls, runtime::Workerd};
use crate::{
    record::Timestamp,
    runtime::Runtime,
    storage::{Listed, ObjectStore, PAGE_SIZE, PART_BYTES, Page, Position, RAW_PREFIX, Result, StorageError},
};

/// R2's "internal error" and "service unavailable", which end a message and which Cloudflare says to retry.
const PASSING_ERRORS: [&str; 2] = ["(10001)", "(10043)"];
/// The longest pause before each retry.
const PAUSES_MS: [u32; 2] = [100, 400];
/// The platform sets no deadline, and a sender is waiting. A put that lands later is a copy, which the analysis drops.
const RAW_PUT_TIMEOUT_MS: u64 = 10_000;

/// `None` if the binding is missing, which then fails as an outage would.
pub struct R2(Option<Bucket>);

impl R2 {
    pub fn new(env: &Env) -> Self {
        Self(env.bucket("RECORDS").ok())
    }

    fn bucket(&self) -> Result<&Bucket> {
        self.0.as_ref().ok_or(StorageError::Objects)
    }
}

/// Every call here can be repeated: a put has the same key and body.
async fn retrying<T>(call: impl AsyncFn() -> worker::Result<T>) -> Result<T> {
    for pause in PAUSES_MS {
        match call().await {
            Err(error) if PASSING_ERRORS.iter().any(|code| format!("{error} {error:?}").contains(code)) => {
                Workerd.sleep(pause / 2 + Workerd.random() as u32 % (pause / 2)).await;
            }
            outcome => return outcome.map_err(|_| StorageError::Objects),
        }
    }
    call().await.map_err(|_| StorageError::Objects)
}

fn metadata(expires_at: Timestamp) -> HashMap<String, String> {
    HashMap::from([("expires_at".to_owned(), expires_at.to_string())])
}

impl ObjectStore for R2 {
    async fn put(&self, key: &str, body: Vec<u8>, expires_at: Timestamp) -> Result<()> {
        let (bucket, bytes, expires_at) =
            (self.bucket()?.as_ref(), Uint8Array::from(&body[..]), expires_at.to_string());
        drop(body);
        let deadline = key.starts_with(RAW_PREFIX).then(|| (Workerd.now_ms() + RAW_PUT_TIMEOUT_MS) as f64);
        retrying(async || Ok(JsFuture::from(calls::put(bucket, key, &bytes, &expires_at, deadline)).await?))
            .await
            .map(drop)
    }

    async fn put_parts(
        &self,
        key: &str,
        next: &mut impl AsyncFnMut() -> Result<Vec<u8>>,
        expires_at: Timestamp,
    ) -> Result<()> {
        let (bucket, mut part) = (self.bucket()?, next().await?);
        if part.len() < PART_BYTES {
            return self.put(key, part, expires_at).await;
        }
        let create = async || bucket.create_multipart_upload(key).custom_metadata(metadata(expires_at)).execute().await;
        let upload = retrying(create).await?;
        let mut uploaded = Vec::new();
        let sending = async {
            while !part.is_empty() {
                let number = uploaded.len() as u16 + 1;
                uploaded.push(retrying(async || upload.upload_part(number, part.clone()).await).await?);
                let is_last = std::mem::take(&mut part).len() < PART_BYTES;
                part = if is_last { Vec::new() } else { next().await? };
            }
            Ok(())
        };
        if let Err(error) = sending.await {
            // If this fails too, the bucket's lifecycle rule removes the parts.
            let _ = upload.abort().await;
            return Err(error);
        }
        upload.complete(uploaded).await.map(drop).map_err(|_| StorageError::Objects)
    }

    async fn get(&self, key: &str) -> Result<Option<Vec<u8>>> {
        let bucket = self.bucket()?;
        retrying(async || {
            let Some(object) = bucket.get(key).execute().await? else { return Ok(None) };
            object.body().ok_or("no body")?.bytes().await.map(Some)
        })
        .await
    }

    async fn list(&self, prefix: &str, from: Position, limit: u32) -> Result<Page> {
        let bucket = self.bucket()?;
        let page = retrying(async || {
            let list = bucket.list().prefix(prefix).limit(limit);
            match &from {
                Position::Start => list,
                Position::After(key) => list.start_after(key),
                Position::Cursor(cursor) => list.cursor(cursor),
            }
            .execute()
            .await
        })
        .await?;
        let objects = page.objects().into_iter().map(|object| Listed {
            key: object.key(),
            size: object.size(),
            uploaded: Timestamp(object.uploaded().as_millis() / 1000),
        });
        Ok(Page { objects: objects.collect(), cursor: page.cursor().filter(|_| page.truncated()) })
    }

    async fn delete(&self, keys: &[String]) -> Result<()> {
        let bucket = self.bucket()?;
        for keys in keys.chunks(PAGE_SIZE as usize) {
            retrying(async || bucket.delete_multiple(keys.to_vec()).await).await?;
        }
        Ok(())
    }
}
