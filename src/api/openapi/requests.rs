//! What clients send. No serde type reads it, so it is described here, with the limits that the code enforces.

use serde_json::{Map, Value, json};

use super::{JSON, content, reference, sentry::sentry_event};
use crate::{
    api::worker::{
        admin_body::{MAX_FIXED_VERSIONS, MAX_IDS, MAX_NOTE_CHARACTERS},
        query::{DEFAULT_LIMIT, MAX_LIMIT, MAX_OFFSET, MAX_SEARCH_BYTES},
        read::RECORD_SCHEMA,
    },
    ingest::MAX_RECORDS,
    settings::MAX_URL_CHARACTERS,
};

fn example(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

fn record_part(name: &str) -> Value {
    reference("schemas", &format!("record.{name}"))
}

pub fn parameters() -> Value {
    let whole = |min, max, default| json!({ "type": "integer", "minimum": min, "maximum": max, "default": default });
    let matching = |pattern| json!({ "type": "string", "pattern": pattern });
    let flag = || json!({ "enum": ["1", "0", "true", "false"] });
    let product = || matching("^[A-Za-z0-9_-]{1,40}$");
    let up_to = |max: u64| json!({ "type": "integer", "minimum": 0, "maximum": max });
    let sorts = ["score", "records", "recent", "first_seen", "last_seen", "title", "status", "version"];
    let admin_sorts = [&sorts[..], &["sources"]].concat();
    let parameters = [
        ("product", "query", "A name in /v1/projects. The default is DEFAULT_PRODUCT.", product()),
        ("name", "path", "A name in /v1/projects.", product()),
        ("project_id", "path", "The number in a DSN.", up_to((1 << 53) - 1)),
        ("replace", "query", "Restore over existing data, after a snapshot of it.", flag()),
        ("upload", "query", "Any number that the requests of one import share.", up_to(u32::MAX.into())),
        ("more", "query", "Keep these rows until a request without this finishes the upload.", flag()),
        ("piece", "query", "This request's place among those of its upload, from 0.", up_to(u16::MAX.into())),
        ("resume", "query", "Go on without the withdrawals or the secret that damage has lost.", flag()),
        ("dry_run", "query", "Say what would happen, and change nothing.", flag()),
        ("limit", "query", "Clusters on a page.", whole(1, MAX_LIMIT, DEFAULT_LIMIT)),
        ("offset", "query", "Clusters to skip.", whole(0, MAX_OFFSET, 0)),
        ("status", "query", "Only clusters with this status.", reference("schemas", "Status")),
        ("content_type", "query", "Only clusters that name this content type.", record_part("foldedLabel")),
        ("version", "query", "Only clusters that name this version.", record_part("version")),
        ("new_in", "query", "Only clusters that no lower version has sent.", record_part("version")),
        (
            "q",
            "query",
            "Words that the title, frames, lanes, note or id must all hold.",
            json!({ "type": "string", "maxLength": MAX_SEARCH_BYTES }),
        ),
        ("sort", "query", "The default is score.", json!({ "enum": sorts })),
        ("sort.admin", "query", "The default is score.", json!({ "enum": admin_sorts })),
        ("order", "query", "The default is desc, and asc for title and status.", json!({ "enum": ["asc", "desc"] })),
        ("hidden", "query", "Only clusters that are hidden, or are not.", flag()),
        ("published", "query", "Only clusters that are public, or are not.", flag()),
        ("ids", "query", "Give the id of every match in place of a page.", flag()),
        ("interval", "query", "The length of a point. The default is day.", reference("schemas", "Interval")),
        ("id", "path", "A cluster_id.", matching("^[0-9a-f]{12}$")),
        ("quarter", "path", "Such as 2026-Q4.", matching("^[0-9]{4}-Q[1-4]$")),
    ];
    Value::from_iter(parameters.map(|(key, place, description, schema)| {
        let (name, required) = (key.split('.').next(), place == "path");
        (key, json!({ "name": name, "in": place, "description": description, "required": required, "schema": schema }))
    }))
}

pub fn bodies() -> Value {
    let body = |description: &str, schema, example: Option<Value>| {
        let mut body = json!({ "description": description, "required": true, "content": content(JSON, schema) });
        body["content"][JSON].as_object_mut().unwrap().extend(example.map(|example| ("example".into(), example)));
        body
    };
    let record = reference("schemas", "FailureRecord");
    let batch = json!({ "type": "array", "items": record, "maxItems": MAX_RECORDS });
    let envelope = json!({ "type": "object", "required": ["records"], "properties": { "records": batch } });
    let only = |name: &str, schema: Value| json!({ "type": "object", "additionalProperties": false, "required": [name], "properties": { name: schema } });
    let id = json!({ "type": "string", "pattern": "^[0-9a-f]{12}$" });
    let ids = json!({ "type": "array", "minItems": 1, "maxItems": MAX_IDS, "items": id });
    let change = json!({ "type": "string", "pattern": "^[0-9a-f]{16}$" });
    let undo =
        json!({ "type": "object", "required": ["ids", "change"], "properties": { "ids": ids, "change": change } });
    let (mut one, mut many, revision) =
        (triage(), triage(), json!({ "type": ["integer", "null"], "minimum": 0, "maximum": u32::MAX }));
    many["properties"]["revisions"] = json!({ "type": ["object", "null"], "additionalProperties": revision });
    (many["properties"]["ids"], many["required"], one["properties"]["revision"]) =
        (ids.clone(), json!(["ids"]), revision);
    let lines =
        json!({ "schema": { "type": "string" }, "example": include_str!("../../../schema/examples/crash.envelope") });
    json!({
        "Envelope": {
            "description": "Sentry's envelope, up to 4 MiB as sent and 8 MiB inflated. SentryEvent says what is kept.",
            "required": true,
            "content": { "application/x-sentry-envelope": lines },
        },
        "Event": body(
            "One Sentry event. A look-up takes it in an envelope too. SentryEvent says what is kept.",
            json!({ "type": "object" }),
            include_str!("../../../schema/examples/crash.envelope").lines().nth(2).map(example),
        ),
        "TriageMany": body("The same fields for every cluster. With revisions, an older one gets 409.", many, None),
        "Undo": body("A change of the last day, and its clusters.", undo, None),
        "Delete": body("The clusters to erase. An id that is no cluster's is passed over.", only("ids", ids.clone()), None),
        "Merge": body("The clusters to join into this one.", only("from", ids.clone()), None),
        "Split": body("The signatures to move.", only("signatures", ids), None),
        "Withdrawal": body("The label to erase.", only("value", json!({ "type": "string", "pattern": "^[A-Za-z0-9_.$<-][A-Za-z0-9_./:@|=>$<-]{0,255}$" })), None),
        "Records": body(
            "One record, an array, an envelope or JSON Lines; plain or compressed. Each record is judged by itself.",
            json!({ "anyOf": [record, batch, envelope] }),
            Some(example(include_str!("../../../schema/examples/flat-record.json"))),
        ),
        "VibeToolsEvent": body(
            "What the CLI sends for one command.",
            reference("schemas", "VibeToolsEvent"),
            Some(example(include_str!("../../../schema/examples/vibe-tools-event.json"))),
        ),
        "Triage": body(
            "Fields that are left out stay as they are. With a revision that is not the latest, it gets 409.",
            one,
            Some(json!({ "status": "fixed", "fixed_in": "2.1.0" })),
        ),
        "Export": body("An export or a snapshot, plain or gzipped.", reference("schemas", "Export"), None),
    })
}

/// `x-stored` says what is kept of each field, as in the record schema. The dashboard shows it.
fn vibe_tools_event() -> Value {
    let (id, any) = (json!({ "type": "string", "minLength": 1 }), json!({}));
    let names = json!({ "enum": ["command_executed", "command_error"] });
    let fields = [
        ("eventName", &names, "command_error repeats a failure, and is dropped whole.", "Not stored"),
        ("userId", &id, "Stands for the install.", "26 bits of a hash of it, to count installs"),
        ("sessionId", &id, "Stands for the process.", "A 58-bit hash with the time and command, to recognise a copy"),
        ("timestamp", &record_part("timestamp"), "When the command ran.", "The hour"),
        (
            "toolVersion",
            &record_part("version"),
            "The CLI's version.",
            "Without a leading v, a +local part or a commit hash",
        ),
        ("command", &record_part("foldedLabel"), "Such as repo or ask.", "In lower case"),
        ("hasError", &any, "Whether the command failed.", "As sent"),
        ("errorType", &any, "The error's class, if it is a label.", "In lower case"),
        ("errorMessage", &any, "The error's text.", "Not stored"),
        ("provider", &any, "Or else thinkingProvider or fileProvider, if it is a label.", "In lower case"),
        (
            "model",
            &any,
            "Or else thinkingModel or fileModel, if it is a model name.",
            "Without any directory, account or tuner",
        ),
        ("duration", &any, "Milliseconds.", "Rounded to 2 significant digits"),
        ("promptTokens", &any, "Tokens sent to the model.", "As sent"),
        ("completionTokens", &any, "Tokens that the model returned.", "As sent"),
        ("options", &any, "The command's flags.", "Known switches, and numbers rounded to 2 digits; never saveTo"),
    ];
    let properties = Value::from_iter(fields.map(|(name, schema, description, stored)| {
        let mut schema = schema.clone();
        (schema["description"], schema["x-stored"]) = (description.into(), stored.into());
        (name, schema)
    }));
    let data = json!({
        "type": "object",
        "required": ["eventName", "userId", "sessionId", "timestamp", "toolVersion", "command"],
        "properties": properties,
        "anyOf": [
            { "required": ["hasError"], "properties": { "hasError": record_part("flag") } },
            { "properties": { "eventName": { "const": "command_error" } } },
        ],
    });
    json!({
        "description": "An optional field that is malformed is dropped, and the event is kept.",
        "type": "object",
        "required": ["data"],
        "properties": { "data": data },
    })
}

fn triage() -> Value {
    let version = record_part("version");
    let versions = json!({ "type": "array", "minItems": 1, "maxItems": MAX_FIXED_VERSIONS, "items": version });
    json!({
        "type": "object",
        "additionalProperties": false,
        "properties": {
            "status": { "enum": ["open", "fixed", "muted", null] },
            "fixed_in": {
                "description": "The first version with the fix, or one for each release line. Only with the status fixed.",
                "anyOf": [version, versions, { "type": "null" }],
            },
            "hidden": { "description": "Takes the cluster out of every public document.", "type": ["boolean", "null"] },
            "note": {
                "description": "Public once the cluster is. Null clears it.",
                "type": ["string", "null"],
                "maxLength": MAX_NOTE_CHARACTERS,
                "pattern": r"^[^\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]*$",
            },
            "issue_url": {
                "description": "Null clears it.",
                "type": ["string", "null"],
                "maxLength": MAX_URL_CHARACTERS,
                "pattern": r"^(https?://[A-Za-z0-9\[][!#-;=?-\[\]-~]*)?$",
            },
        },
    })
}

pub fn schemas() -> Map<String, Value> {
    let mut record = example(&RECORD_SCHEMA.replace("#/$defs/", "#/components/schemas/record."));
    let root = record.as_object_mut().unwrap();
    root.remove("$schema");
    let Some(Value::Object(parts)) = root.remove("$defs") else { panic!("the record schema has no $defs") };
    let rows = json!({ "type": "array", "items": { "type": "object" } });
    let export = json!({
        "description": "The whole ledger, with withheld values and its hash key. Keep it private.",
        "type": "object",
        "required": ["format", "documents"],
        "properties": { "format": { "type": "integer", "minimum": 1 }, "documents": rows, "seen": rows },
    });
    let parts = parts.into_iter().map(|(name, schema)| (format!("record.{name}"), schema));
    let wholes = [
        ("FailureRecord", record),
        ("VibeToolsEvent", vibe_tools_event()),
        ("SentryEvent", sentry_event()),
        ("Export", export),
    ];
    parts.chain(wholes.map(|(name, schema)| (name.into(), schema))).collect()
}
