//! What is kept of what Sentry's SDKs send. The dashboard shows it.

use serde_json::{Value, json};

pub fn sentry_event() -> Value {
    let fields = [
        ("event_id", "Makes a resent event count once.", "A 58-bit hash, to recognise a copy"),
        ("timestamp", "When the crash happened.", "The hour"),
        ("release", "Such as mycli@1.2.3.", "The version alone, or unknown"),
        ("exception.type", "Of the deepest cause in the project's code.", "If it is known not to be the user's own"),
        ("exception.value", "The message.", "Only a standard error code, such as ENOENT"),
        ("exception.frames", "The stack.", "Module and function of the innermost 5 in the project's own code"),
        ("exception.frames.filename", "Of the innermost of those frames.", "The path within the project's package"),
        ("exception.frames.lineno", "Of the same frame.", "As sent"),
        ("exception.frames.context_line", "That line of the project's source.", "A hash, and whether it raises"),
        ("exception.mechanism.handled", "Whether the program caught it.", "As sent"),
        ("fingerprint", "The grouping that the program asks for.", "A hash"),
        ("contexts.runtime", "Such as CPython 3.13.1.", "The name, with the major and minor version"),
        ("contexts.os", "The operating system.", "Its family"),
        ("user.id", "Stands for the install.", "26 bits of a hash of it, to count installs"),
        ("session", "A run, where the project counts them.", "The count, with version, hour and install as above"),
        (
            "everything else",
            "Variables, other source, full paths, arguments, host name, breadcrumbs and tags.",
            "Not stored",
        ),
    ];
    let fields =
        fields.map(|(name, description, stored)| (name, json!({ "description": description, "x-stored": stored })));
    json!({ "title": "Crash reports", "description": "What is kept of an error event or a session.", "type": "object", "properties": Value::from_iter(fields) })
}
