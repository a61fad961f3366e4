//! The service that a DSN names.

use std::{
    sync::{
        Arc, Mutex, PoisonError,
        mpsc::{self, Receiver, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant},
};

use serde_json::{Value, json};
use ureq::{Agent, tls::TlsConfig};

const MAX_REPLY_BYTES: u64 = 65_536;
/// After a wait in vain, so that many errors in one run do not each wait again.
const PAUSE: Duration = Duration::from_secs(60);

/// By `copy_id` the service knows a copy of an item that has no id of its own.
pub fn envelope(kind: &str, payload: &Value, copy_id: Option<String>) -> String {
    let header = copy_id.map_or(json!({}), |id| json!({ "event_id": id }));
    format!("{header}\n{{\"type\":\"{kind}\"}}\n{payload}\n")
}

pub struct Service {
    pub origin: String,
    pub project: String,
    prefix: String,
    gave_up_at: Mutex<Option<Instant>>,
}

impl Service {
    pub fn at(dsn: &str) -> Option<Self> {
        let (scheme, rest) = dsn.trim().trim_end_matches('/').split_once("://")?;
        let (authority, path) = rest.split_at(rest.find('/')?);
        let host = authority.rsplit('@').next()?;
        let (prefix, project) = path.rsplit_once('/')?;
        let is_valid =
            matches!(scheme, "http" | "https") && !host.is_empty() && project.bytes().all(|c| c.is_ascii_digit());
        is_valid.then(|| Self {
            origin: format!("{scheme}://{host}"),
            project: project.to_owned(),
            prefix: prefix.to_owned(),
            gave_up_at: Mutex::new(None),
        })
    }

    /// The fields are in the fragment, which a browser does not send.
    pub fn link(&self, fields: &[(&str, String)]) -> String {
        let mut link = format!("{}/#/find?project={}", self.origin, self.project);
        for (name, value) in fields {
            link += &format!("&{name}=");
            for byte in value.bytes() {
                if byte.is_ascii_alphanumeric() || b"_.-:@".contains(&byte) {
                    link.push(byte.into());
                } else {
                    link += &format!("%{byte:02X}");
                }
            }
        }
        link
    }

    /// Whether the envelope was taken, and the answer to the question, which is looked up at the same time.
    pub fn send(&self, items: String, question: Option<&Value>, time_left: Duration) -> (bool, Value) {
        let deadline = Instant::now() + time_left;
        let gave_up_at = || self.gave_up_at.lock().unwrap_or_else(PoisonError::into_inner);
        if gave_up_at().is_some_and(|then| then.elapsed() < PAUSE) {
            return (false, Value::Null);
        }
        let wait = |reply: Receiver<String>| {
            let outcome = reply.recv_timeout(deadline.saturating_duration_since(Instant::now()));
            if outcome == Err(RecvTimeoutError::Timeout) {
                *gave_up_at() = Some(Instant::now());
            }
            outcome.ok()
        };
        let Self { origin, project, prefix, .. } = self;
        let receipt = start(format!("{origin}{prefix}/api/{project}/envelope/"), items);
        let answer = question.map(|question| start(format!("{origin}/v1/lookup/{project}"), question.to_string()));
        let is_stored = wait(receipt).is_some();
        (is_stored, answer.and_then(wait).and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default())
    }
}

/// In a thread that can be left behind, so that nothing on the network outlasts the deadline.
fn start(url: String, body: String) -> Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    // A thread that does not start, or gets no 200, drops the sender.
    let _ = thread::Builder::new().spawn(move || post(&url, &body).map(|reply| sender.send(reply)));
    receiver
}

fn post(url: &str, body: &str) -> Option<String> {
    // Named here, so that the program's own choice of a provider is neither needed nor changed.
    #[allow(deprecated, reason = "the other provider is a long C build in every program that uses this")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = Agent::config_builder()
        .tls_config(TlsConfig::builder().unversioned_rustls_crypto_provider(provider).build())
        .user_agent("forge-telemetry-reporter")
        .max_redirects(0)
        .timeout_global(Some(Duration::from_secs(5)))
        .build();
    let mut response = config.new_agent().post(url).content_type("text/plain").send(body).ok()?;
    if response.status() != 200 {
        return None;
    }
    response.body_mut().with_config().limit(MAX_REPLY_BYTES).read_to_string().ok()
}
