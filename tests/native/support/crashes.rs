//! A crash project at the default `MIN_SOURCES`, and crashes with lines.

use std::ops::Range;

use serde_json::{Value, json};

use super::{PROJECTS, Service, crash};

/// A Python crash. Each frame is `module:function`, innermost first, and the line and its text are the innermost's.
#[derive(Clone, Copy)]
pub struct Bug<'a> {
    pub kind: &'a str,
    pub frames: &'a [&'a str],
    pub line: Option<u32>,
    pub text: Option<&'a str>,
    pub release: &'a str,
}

pub const BUG: Bug = Bug {
    kind: "KeyError",
    frames: &["mycli.config:load", "mycli.cli:main"],
    line: Some(42),
    text: Some("    return profiles[name]"),
    release: "1.2.3",
};

impl Bug<'_> {
    pub fn event(self, sender: usize) -> Value {
        let changes = json!({ "release": format!("mycli@{}", self.release), "raised": { "type": self.kind } });
        let mut event = crash(sender, self.frames, changes);
        let frames = event["exception"]["values"][0]["stacktrace"]["frames"].as_array_mut().unwrap();
        if let Some(frame) = frames.last_mut() {
            let file = frame["module"].as_str().unwrap().replace('.', "/") + ".py";
            (frame["lineno"], frame["context_line"], frame["filename"]) =
                (json!(self.line), json!(self.text), json!(file));
        }
        event
    }
}

impl Service {
    pub fn for_crashes() -> Self {
        Self::new(&[("MIN_SOURCES", "5"), PROJECTS, ("DEFAULT_PRODUCT", "mycli")])
    }

    /// One crash from each sender, and then the analysis.
    pub fn crashes(&self, senders: Range<usize>, bug: Bug) {
        senders.for_each(|sender| drop(self.crash_from(sender, &bug.event(sender)).ok()));
        self.analyze();
    }

    /// Oldest first, with nothing withheld.
    pub fn all_clusters(&self) -> Vec<Value> {
        let mut feed = self.admin("GET", "clusters?limit=1000&sort=first_seen&order=asc", b"").ok();
        serde_json::from_value(feed["clusters"].take()).unwrap()
    }

    pub fn all_ids(&self) -> Vec<Value> {
        self.all_clusters().into_iter().map(|mut cluster| cluster["cluster_id"].take()).collect()
    }

    pub fn whole_cluster(&self, id: &Value) -> Value {
        self.admin("GET", &format!("clusters/{}", id.as_str().unwrap()), b"").ok()
    }
}

/// One field of each item.
pub fn column(items: &[Value], name: &str) -> Value {
    items.iter().map(|item| item[name].clone()).collect()
}
