//! The clock, randomness, the log and the way out, passed in so that tests can control them.

use futures_util::future::LocalBoxFuture;

use crate::record::Timestamp;

pub trait Runtime {
    /// Milliseconds since 1970.
    fn now_ms(&self) -> u64;
    fn random(&self) -> u128;
    fn write_log(&self, line: &str);
    fn sleep(&self, ms: u32) -> LocalBoxFuture<'_, ()>;
    /// The reply, if one comes in time. A redirect is not followed.
    fn post(
        &self,
        url: String,
        headers: Vec<(&'static str, String)>,
        body: String,
    ) -> LocalBoxFuture<'_, Option<PostReply>>;

    fn now(&self) -> Timestamp {
        Timestamp(self.now_ms() / 1_000)
    }
}

/// A reply without its body.
pub struct PostReply {
    pub status: u16,
    pub headers: Vec<(String, String)>,
}

impl PostReply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(other, _)| other.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
    }
}

#[derive(Clone, Copy)]
pub enum Level {
    Info,
    Warn,
    Error,
}

/// Writes one line of JSON. It takes only numbers and text fixed at compile time, so it cannot log request data.
pub fn log(
    runtime: &dyn Runtime,
    level: Level,
    event: &'static str,
    cause: Option<&'static str>,
    counts: &[(&'static str, u64)],
) {
    let level = match level {
        Level::Info => "info",
        Level::Warn => "warn",
        Level::Error => "error",
    };
    let cause = cause.map(|cause| format!(r#","cause":"{cause}""#)).unwrap_or_default();
    let counts: String = counts.iter().map(|(name, count)| format!(r#","{name}":{count}"#)).collect();
    runtime.write_log(&format!(r#"{{"level":"{level}","event":"{event}"{cause}{counts}}}"#));
}
