//! Every error, with its status. A message never repeats what was sent.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{
    call::Reply,
    http::{BodyError, Content, Response, to_json},
};
use crate::{
    ingest::BatchError,
    ledger::{CurationError, ImportError},
    record::Timestamp,
    settings::Settings,
    storage::StorageError,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "Problem"))]
pub struct ApiError {
    #[serde(skip)]
    pub status: u16,
    #[serde(skip)]
    pub header: Option<(&'static str, String)>,
    code: Cow<'static, str>,
    message: String,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ErrorReply<'a> {
    pub error: &'a ApiError,
}

impl ApiError {
    pub fn new(status: u16, code: &'static str, message: impl Into<String>) -> Self {
        Self { status, header: None, code: code.into(), message: message.into() }
    }

    pub fn with_header(self, name: &'static str, value: impl Into<String>) -> Self {
        Self { header: Some((name, value.into())), ..self }
    }

    pub fn not_found(message: &str) -> Self {
        Self::new(404, "not_found", message)
    }

    /// The same for a cluster that is withheld as for one that never was.
    pub fn no_such_cluster() -> Self {
        Self::not_found("there is no such cluster")
    }

    /// While `PROJECTS` cannot be read, the project may well exist, so the sender is told to come back.
    pub fn no_such_project(settings: &Settings) -> Self {
        match &settings.projects_problem {
            Some(problem) => Self::new(503, "bad_setting", problem).with_header("Retry-After", "60"),
            None => Self::not_found("there is no such project; /v1/projects lists them"),
        }
    }

    pub fn wrong_method(allowed: &'static str) -> Self {
        Self::new(405, "method_not_allowed", format!("the method must be one of {allowed}"))
            .with_header("Allow", allowed)
    }

    pub fn ledger_unavailable() -> Self {
        Self::new(503, "ledger_unavailable", "the ledger is not answering; try again").with_header("Retry-After", "5")
    }

    /// What is published and what is deleted depend on the settings, so neither is done on a guess.
    pub fn check(settings: &Settings) -> Result<(), Self> {
        settings.problem().map_or(Ok(()), |problem| Err(Self::new(500, "bad_setting", problem)))
    }

    pub fn of_body(error: BodyError, limit: &str) -> Self {
        match error {
            BodyError::TooLarge => Self::new(413, "body_too_large", format!("the body must be at most {limit}")),
            BodyError::Interrupted => Self::new(400, "body_interrupted", "the body did not arrive whole"),
        }
    }

    pub fn into_reply(self, now: Timestamp) -> Reply {
        Reply { status: self.status, body: to_json(&ErrorReply { error: &self }), rendered_at: now }
    }

    /// The error that the Ledger answered with.
    pub fn of_reply(reply: &Reply) -> Self {
        #[derive(Deserialize)]
        struct Body {
            error: ApiError,
        }
        let body = serde_json::from_slice::<Body>(&reply.body);
        body.map_or_else(|_| Self::ledger_unavailable(), |body| Self { status: reply.status, ..body.error })
    }

    pub fn into_response(self) -> Response {
        let mut response = Response::private(self.status, Content::Bytes(to_json(&ErrorReply { error: &self })));
        response.headers.extend(self.header);
        response
    }
}

impl From<BatchError> for ApiError {
    fn from(error: BatchError) -> Self {
        let (status, code) = match error {
            BatchError::Empty | BatchError::NotAnEvent | BatchError::NotJson(_) => (400, "invalid_json"),
            BatchError::UnknownCharset => (400, "invalid_charset"),
            BatchError::BadGzip => (400, "invalid_gzip"),
            BatchError::UnknownEncoding => (415, "unsupported_encoding"),
            BatchError::BadCompression => (400, "invalid_compression"),
            BatchError::NotAnEnvelope(_) => (400, "invalid_envelope"),
            BatchError::TooLarge(_) => (413, "body_too_large"),
            BatchError::TooManyRecords => (413, "too_many_records"),
        };
        Self::new(status, code, error.to_string())
    }
}

impl From<StorageError> for ApiError {
    fn from(error: StorageError) -> Self {
        Self::new(500, "storage_failed", error.to_string())
    }
}

impl From<ImportError> for ApiError {
    fn from(error: ImportError) -> Self {
        match error {
            ImportError::Storage(error) => error.into(),
            ImportError::NotEmpty => Self::new(409, "not_empty", error.to_string()),
            _ => Self::new(400, "invalid_export", error.to_string()),
        }
    }
}

impl From<CurationError> for ApiError {
    fn from(error: CurationError) -> Self {
        match error {
            CurationError::Storage(error) => error.into(),
            CurationError::NoSuchCluster => Self::no_such_cluster(),
            CurationError::StaleRevision => Self::new(409, "stale_revision", error.to_string()),
            CurationError::Patch(_) => Self::new(400, "invalid_patch", error.to_string()),
            _ => Self::new(400, "invalid_body", error.to_string()),
        }
    }
}
