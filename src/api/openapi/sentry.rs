//! What is kept of what Sentry's SDKs send. The dashboard shows it.

use serde_json::{Value, json};

pub fn sentry_event() -> Value {
    let fields = [
        ("event_id", "Makes a resent event count once.", "A 58-bit hash, to recognise a copy"),
        ("timestamp", "When the crash happened.", "The hour"),
        ("release", "Such as mycli@1.2.3.", "The version alone, or unknown"),
        ("exception.type", "Of the exception that was raised.", "If it is a name, and is not the user's own"),
        ("exception.frames", "The stack.", "Module and function of the innermost 5 in the project's own modules"),
        ("exception.mechanism.handled", "Whether the program caught it.", "As sent"),
        ("contexts.runtime", "Such as CPython 3.13.1.", "The name, with the major and minor version"),
        ("contexts.os", "The operating system.", "Its family"),
        ("user.id", "Stands for the install.", "26 bits of a hash of it, to count installs"),
        ("exception.value", "The message.", "Not stored"),
        ("everything else", "Variables, source, paths, arguments, host name, breadcrumbs and tags.", "Not stored"),
    ];
    let fields =
        fields.map(|(name, description, stored)| (name, json!({ "description": description, "x-stored": stored })));
    json!({ "description": "What is kept of an error event.", "type": "object", "properties": Value::from_iter(fields) })
}
