//! Builds `schema/openapi.json` from the reply types. It runs as a test, which keeps schemars out of the Wasm.
//!
//! After changing a route or a type: `UPDATE_OPENAPI=1 cargo test --lib openapi`.

mod requests;
mod sentry;

use schemars::{JsonSchema, SchemaGenerator, generate::SchemaSettings};
use serde_json::{Map, Value, json};

use super::{
    call::Imported,
    error::ErrorReply,
    http::JSON,
    ledger::{
        WebhookTest,
        curation::{Deleted, Undone, Updated},
    },
    worker::{
        admin::Withdrawn,
        ingest::IngestReply,
        read::HealthReply,
        routes::{Route, is_admin},
    },
};
use crate::{
    alerts::Payload,
    ledger::Progress,
    publish::{
        Changelog, ClusterDetail, Feed, InsightsDocument, Lookup, Projects, PublicSettings, ReleaseList, Report,
        Reports, Stats, Trends,
    },
};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/schema/openapi.json");

fn reference(kind: &str, name: &str) -> Value {
    json!({ "$ref": format!("#/components/{kind}/{name}") })
}

fn content(media_type: &str, schema: Value) -> Value {
    json!({ media_type: { "schema": schema } })
}

fn header(description: &str, kind: &str) -> Value {
    json!({ "description": description, "required": true, "schema": { "type": kind } })
}

struct Document {
    types: SchemaGenerator,
    paths: Map<String, Value>,
}

impl Document {
    fn json<T: JsonSchema>(&mut self) -> Value {
        content(JSON, self.types.subschema_for::<T>().to_value())
    }

    /// Adds an operation such as `GET /v1/stats`, and returns it for further detail.
    fn add(&mut self, route: &str, id: &str, summary: &str, parameters: &[&str], reply: Value) -> &mut Value {
        let (method, path) = route.split_once(' ').unwrap();
        let parameters: Vec<_> = parameters.iter().map(|name| reference("parameters", name)).collect();
        let operation = &mut self.paths.entry(path).or_insert(Value::Null)[method.to_lowercase()];
        *operation = json!({ "operationId": id, "summary": summary, "parameters": parameters });
        operation["responses"]["200"] = json!({ "description": "Done.", "content": reply });
        operation
    }

    fn ingest(&mut self, path: &str, id: &str, summary: &str, body: &str, project: Option<&str>) {
        let (reply, parameters) = (self.json::<IngestReply>(), [project.as_slice(), &["dry_run"]].concat());
        let operation = self.add(&format!("POST {path}"), id, summary, &parameters, reply.clone());
        operation["tags"] = json!(["ingest"]);
        operation["requestBody"] = reference("requestBodies", body);
        for (status, description) in [
            ("200", "At least one record is valid and is now stored, or the batch is empty."),
            ("400", "Not JSON, or no valid record."),
            ("413", "Over 4 MiB, sent or inflated, or over 1,000 records."),
            ("415", "An unknown Content-Encoding."),
            ("429", "Over the rate limit. Nothing was stored."),
            ("500", "Storage failed. Send the records again."),
            ("503", "Too many bytes are in flight. Nothing was stored; wait Retry-After seconds."),
        ] {
            operation["responses"][status] = json!({ "description": description, "content": reply });
        }
        operation["responses"]["429"]["headers"]["Retry-After"] = header("Seconds to wait.", "integer");
        if project.is_some() {
            may_fail(operation, &["404"]);
            let refusal = json!({ "anyOf": [reply[JSON]["schema"], reference("schemas", "ErrorReply")] });
            operation["responses"]["503"]["content"] = content(JSON, refusal);
        }
    }

    fn read(&mut self, path: &str, id: &str, summary: &str, parameters: &[&str], reply: Value) -> &mut Value {
        let operation = self.add(&format!("GET {path}"), id, summary, &[parameters, &["product"]].concat(), reply);
        operation["tags"] = json!(["read"]);
        operation["responses"]["200"]["headers"] = json!({
            "ETag": header("For If-None-Match.", "string"),
            "Cache-Control": header("Follows CACHE_SECONDS.", "string"),
        });
        operation["responses"]["304"] = json!({ "description": "If-None-Match holds the current ETag." });
        may_fail(operation, &["400", "500", "503"]);
        operation
    }

    fn admin(&mut self, route: &str, id: &str, summary: &str, parameters: &[&str], reply: Value) -> &mut Value {
        let operation = self.add(route, id, summary, parameters, reply);
        (operation["tags"], operation["security"]) = (json!(["admin"]), json!([{ "adminToken": [] }]));
        may_fail(operation, &["400", "401", "500", "503"]);
        operation
    }

    fn add_lookup(&mut self) {
        let reply = self.json::<Lookup>();
        let lookup = self.add(
            "POST /v1/lookup/{name}",
            "lookUp",
            "Ask whether a crash is known. The name may be an id",
            &["name"],
            reply,
        );
        (lookup["tags"], lookup["requestBody"]) = (json!(["read"]), reference("requestBodies", "Event"));
        may_fail(lookup, &["400", "404", "413", "415", "429", "500", "503"]);
    }

    fn add_reads(&mut self) {
        let text = |media_type| content(media_type, json!({ "type": "string" }));
        let object = || content(JSON, json!({ "type": "object" }));
        let feed_parameters = [&FEED_PARAMETERS[..], &["sort"]].concat();
        let reads = [
            ("/v1/stats", "getStats", "Live totals", &[][..], self.json::<Stats>()),
            ("/v1/feed", "getFeed", "Published clusters, best ranked first", &feed_parameters, self.json::<Feed>()),
            ("/v1/feed/trends.json", "getTrends", "Runs and failures over time", &["interval"], self.json::<Trends>()),
            ("/v1/feed/changelog.json", "getChangelog", "Changes of method, and fixes", &[], self.json::<Changelog>()),
            ("/v1/feed/atom.xml", "getAtom", "New clusters and their events", &[], text("application/atom+xml")),
            ("/v1/releases", "getReleases", "How each release fares", &[], self.json::<ReleaseList>()),
            ("/v1/projects", "listProjects", "The projects of this service", &[], self.json::<Projects>()),
            ("/v1/insights", "getInsights", "Patterns across clusters", &[], self.json::<InsightsDocument>()),
            ("/v1/reports", "listReports", "The quarters that have a report", &[], self.json::<Reports>()),
            ("/v1/metrics", "getMetrics", "Prometheus metrics", &[], text("text/plain")),
            ("/v1/settings", "getSettings", "The settings in force", &[], self.json::<PublicSettings>()),
            ("/v1/schema", "getSchema", "The FailureRecord JSON Schema", &[], object()),
            ("/v1/openapi.json", "getOpenApi", "This document", &[], object()),
        ];
        for (path, id, summary, parameters, reply) in reads {
            self.read(path, id, summary, parameters, reply);
        }

        let reply = self.json::<ClusterDetail>();
        let cluster = self.read("/v1/clusters/{id}", "getCluster", "One cluster", &["id"], reply);
        may_fail(cluster, &["404"]);
        cluster["responses"]["301"] = json!({
            "description": "The cluster was folded into another.",
            "headers": { "Location": header("The path of the survivor.", "string") },
        });

        let reply = self.json::<Report>();
        let report = self.read("/v1/reports/{quarter}.json", "getReport", "One quarter's report", &["quarter"], reply);
        may_fail(report, &["404"]);

        let reply = self.json::<HealthReply>();
        let health = self.read("/v1/health", "getHealth", "Health by component", &[], reply.clone());
        health["responses"]["503"] = json!({ "description": "A component is fatal.", "content": reply });
    }

    fn add_admin(&mut self) {
        let reply = self.json::<Progress>();
        self.admin("POST /v1/admin/analyze", "analyze", "Analyse the backlog now", &["resume"], reply);

        let (reply, parameters) = (
            self.json::<Feed>(),
            [&FEED_PARAMETERS[..], &["sort.admin", "product", "hidden", "published", "ids"]].concat(),
        );
        self.admin("GET /v1/admin/clusters", "listAllClusters", "The feed, with nothing withheld", &parameters, reply);
        for (route, id, summary, parameters, body, reply) in [
            (
                "PATCH /v1/admin/clusters",
                "triageMany",
                "Mark or hide many, all or none",
                &["product"][..],
                "TriageMany",
                self.json::<Updated>(),
            ),
            ("POST /v1/admin/undo", "undo", "Take back a change of many", &["product"], "Undo", self.json::<Undone>()),
            (
                "POST /v1/admin/delete",
                "delete",
                "Erase clusters for good",
                &["product", "dry_run"],
                "Delete",
                self.json::<Deleted>(),
            ),
        ] {
            let change = self.admin(route, id, summary, parameters, reply);
            change["requestBody"] = reference("requestBodies", body);
            may_fail(change, &["409", "413"]);
        }

        let (reply, path) = (self.json::<ClusterDetail>(), "/v1/admin/clusters/{id}");
        let summary = "One cluster, with nothing withheld";
        may_fail(self.admin(&format!("GET {path}"), "getAnyCluster", summary, &["id"], reply.clone()), &["404"]);
        let triage = self.admin(&format!("PATCH {path}"), "triage", "Mark or hide a cluster", &["id"], reply.clone());
        triage["requestBody"] = reference("requestBodies", "Triage");
        may_fail(triage, &["404", "409", "413"]);

        for (action, summary, body, parameters) in [
            ("merge", "Join other clusters into this one", "Merge", &["id", "dry_run"][..]),
            ("split", "Move signatures to a cluster of their own, and answer with it", "Split", &["id"]),
        ] {
            let change = self.admin(&format!("POST {path}/{action}"), action, summary, parameters, reply.clone());
            change["requestBody"] = reference("requestBodies", body);
            may_fail(change, &["404", "413"]);
        }
        let reply = self.json::<Withdrawn>();
        let withdraw =
            self.admin("POST /v1/admin/withdraw", "withdraw", "Erase a value for good", &["product", "dry_run"], reply);
        withdraw["requestBody"] = reference("requestBodies", "Withdrawal");
        may_fail(withdraw, &["413"]);
        let reply = self.json::<WebhookTest>();
        may_fail(self.admin("POST /v1/admin/webhook/test", "testWebhook", "Send a test alert", &[], reply), &["409"]);

        let export = content(JSON, reference("schemas", "Export"));
        self.admin("GET /v1/admin/export", "export", "Back up the aggregates", &[], export);
        let (reply, parameters) = (self.json::<Imported>(), ["replace", "upload", "more", "piece"]);
        let import = self.admin("POST /v1/admin/import", "import", "Restore a backup", &parameters, reply);
        import["requestBody"] = reference("requestBodies", "Export");
        may_fail(import, &["409"]);
    }
}

const FEED_PARAMETERS: [&str; 8] = ["limit", "offset", "status", "content_type", "version", "new_in", "q", "order"];

const FAILURES: [(&str, &str, &str); 9] = [
    ("400", "BadRequest", "A parameter or the body is wrong. The message names it."),
    ("401", "Unauthorized", "The token is wrong, or ADMIN_TOKEN is not set."),
    ("404", "NotFound", "It does not exist, or too few sources have sent it."),
    ("409", "Conflict", "The service already holds data or has no webhook, or the revision is not the latest."),
    ("413", "TooLarge", "The body is over the limit."),
    ("415", "UnknownEncoding", "An unknown Content-Encoding."),
    ("429", "RateLimited", "Over the rate limit. Wait Retry-After seconds."),
    ("500", "Failed", "Storage failed, or a setting is bad."),
    ("503", "Unavailable", "The ledger is not answering, is being rebuilt or is damaged. Wait Retry-After seconds."),
];

fn may_fail(operation: &mut Value, statuses: &[&str]) {
    for (status, name, _) in FAILURES.into_iter().filter(|(status, ..)| statuses.contains(status)) {
        operation["responses"][status] = reference("responses", name);
    }
}

fn generate() -> Value {
    let settings = SchemaSettings::draft2020_12().for_serialize().with(|settings| {
        settings.definitions_path = "/components/schemas".into();
    });
    let mut document = Document { types: settings.into_generator(), paths: Map::new() };
    document.ingest("/v1/ingest", "ingest", "Report FORGE records", "Records", None);
    document.ingest("/v1/records", "ingestRecords", "The same as /v1/ingest", "Records", None);
    document.ingest("/api/pipeline", "ingestVibeTools", "Report a vibe-tools event", "VibeToolsEvent", None);
    document.ingest("/v1/ingest/{name}", "ingestForProject", "Report a project's records", "Records", Some("name"));
    document.ingest("/api/{project_id}/envelope", "ingestEnvelope", "Report crashes", "Envelope", Some("project_id"));
    document.ingest("/api/{project_id}/store", "ingestEvent", "Report one crash", "Event", Some("project_id"));
    document.add_lookup();
    document.add_reads();
    document.add_admin();

    let alert = json!({ "post": {
        "summary": "An alert, signed as Standard Webhooks specifies and sent until it is answered with a 2xx",
        "requestBody": { "content": document.json::<Payload>() },
        "responses": { "200": { "description": "Delivered." } },
    } });
    let error = document.json::<ErrorReply>();
    let failures = FAILURES.map(|(_, name, text)| (name, json!({ "description": text, "content": error })));
    let mut schemas = document.types.take_definitions(true);
    schemas.extend(requests::schemas());
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "forge-telemetry",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "Anonymous failure telemetry. Every read also answers HEAD and allows any origin.",
            "license": { "name": "MIT", "identifier": "MIT" },
        },
        "servers": [{ "url": "/" }],
        "paths": document.paths,
        "webhooks": { "alert": alert },
        "components": {
            "schemas": schemas,
            "parameters": requests::parameters(),
            "requestBodies": requests::bodies(),
            "responses": Value::from_iter(failures),
            "securitySchemes": { "adminToken": { "type": "http", "scheme": "bearer" } },
        },
    })
}

#[test]
fn the_file_matches_the_types() {
    let generated = format!("{:#}\n", generate());
    if std::env::var_os("UPDATE_OPENAPI").is_some() {
        std::fs::write(FILE, &generated).unwrap();
    }
    let is_current = std::fs::read_to_string(FILE).unwrap().replace("\r\n", "\n") == generated;
    assert!(is_current, "schema/openapi.json is out of date; run UPDATE_OPENAPI=1 cargo test --lib openapi");
}

#[test]
fn the_paths_and_methods_are_those_of_the_route_table() {
    let document = generate();
    let paths = document["paths"].as_object().unwrap();
    for (path, operations) in paths {
        let allowed = Route::of(path).unwrap().methods().to_lowercase();
        let allowed: Vec<_> = allowed.split(", ").filter(|method| !matches!(*method, "head" | "options")).collect();
        let operations = operations.as_object().unwrap();
        assert_eq!(operations.keys().collect::<Vec<_>>(), allowed, "{path}");
        assert!(operations.values().all(|it| it["security"].is_array() == is_admin(path)), "{path}");
    }
    // One arm of the table serves both FORGE paths.
    let arms = include_str!("../worker/routes.rs")
        .lines()
        .filter(|line| line.trim_start().starts_with('[') && line.contains('"'));
    assert_eq!(paths.len(), arms.count() + 1, "a route is missing from the document");
}
