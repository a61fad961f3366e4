//! The `RECORDS` bucket.

use std::collections::HashMap;

use worker::{Bucket, Env};

use crate::{
    record::Timestamp,
    storage::{Listed, ObjectStore, PAGE_SIZE, Page, Result, StorageError},
};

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

fn failed(_: worker::Error) -> StorageError {
    StorageError::Objects
}

impl ObjectStore for R2 {
    async fn put(&self, key: &str, body: Vec<u8>, expires_at: Timestamp) -> Result<()> {
        let metadata = HashMap::from([("expires_at".to_owned(), expires_at.to_string())]);
        self.bucket()?.put(key, body).custom_metadata(metadata).execute().await.map(drop).map_err(failed)
    }

    async fn get(&self, key: &str) -> Result<Option<Vec<u8>>> {
        let Some(object) = self.bucket()?.get(key).execute().await.map_err(failed)? else { return Ok(None) };
        object.body().ok_or(StorageError::Objects)?.bytes().await.map(Some).map_err(failed)
    }

    async fn list(&self, prefix: &str, cursor: Option<String>, limit: u32) -> Result<Page> {
        let mut list = self.bucket()?.list().prefix(prefix).limit(limit);
        if let Some(cursor) = cursor {
            list = list.cursor(cursor);
        }
        let page = list.execute().await.map_err(failed)?;
        let objects = page.objects().into_iter().map(|object| Listed {
            key: object.key(),
            size: object.size(),
            uploaded: Timestamp(object.uploaded().as_millis() / 1000),
        });
        Ok(Page { objects: objects.collect(), cursor: page.cursor().filter(|_| page.truncated()) })
    }

    async fn delete(&self, keys: &[String]) -> Result<()> {
        for keys in keys.chunks(PAGE_SIZE as usize) {
            self.bucket()?.delete_multiple(keys.to_vec()).await.map_err(failed)?;
        }
        Ok(())
    }
}
