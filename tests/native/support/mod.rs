mod crashes;
mod records;
mod stores;
mod world;

pub use crashes::*;
pub use records::*;
pub use stores::*;
pub use world::*;

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    io::Read,
    rc::Rc,
};

use forge_telemetry::{
    api::{Bindings, BodyError, Call, Content, LedgerHandler, Reply, Request, WorkerHandler, export_page},
    gate::{Answer, Ask, Gate},
    ledger::Ledger,
    runtime::Runtime,
    settings::Settings,
    storage::ObjectStore,
};
use futures_executor::block_on;
use serde_json::{Value, json};

pub const DAY: u64 = 86_400;
pub const PROJECTS: (&str, &str) = ("PROJECTS", r#"[{"name": "mycli", "id": 7, "modules": ["mycli", "@acme/cli"]}]"#);
/// With this header a body arrives, but its end does not until [`World::stalls_are_over`].
pub const STALLS: (&str, &str) = ("x-test", "stalls");
pub const ORIGIN: &str = "https://telemetry.example";

pub struct Service {
    pub world: Rc<World>,
    pub bucket: Bucket,
    pub database: Rc<Database>,
    pub ledger_is_down: Cell<bool>,
    pub gate_is_down: Cell<bool>,
    pub gate_calls: Cell<u32>,
    settings: Settings,
    worker_handler: WorkerHandler,
    ledger_handler: RefCell<Rc<LedgerHandler>>,
    gate: RefCell<Rc<Gate>>,
}

fn settings(variables: &[(&str, &str)]) -> Settings {
    let defaults = [("MIN_SOURCES", "1"), ("RATE_LIMIT", "0"), ("CACHE_SECONDS", "0"), ("ADMIN_TOKEN", "secret")];
    Settings::read(&|name| variables.iter().chain(&defaults).find(|it| it.0 == name).map(|it| it.1.to_owned()))
}

impl Service {
    /// Unless `variables` say otherwise: one source publishes, and nothing is limited or cached.
    pub fn new(variables: &[(&str, &str)]) -> Self {
        Self::seeded(0, variables)
    }

    pub fn seeded(seed: u64, variables: &[(&str, &str)]) -> Self {
        let world = Rc::new(World::new(seed));
        Self {
            bucket: Bucket::new(&world),
            database: Rc::new(Database::new(&world)),
            world,
            ledger_is_down: Cell::new(false),
            gate_is_down: Cell::new(false),
            gate_calls: Cell::new(0),
            settings: settings(variables),
            worker_handler: WorkerHandler::default(),
            ledger_handler: RefCell::default(),
            gate: RefCell::default(),
        }
    }

    pub fn redeploy(self, variables: &[(&str, &str)]) -> Self {
        self.restart_ledger();
        Self { settings: settings(variables), worker_handler: WorkerHandler::default(), ..self }
    }

    /// Calls under way keep the old instance, so two can overlap.
    pub fn restart_ledger(&self) {
        self.ledger_handler.take();
    }

    /// It forgets its counts, and calls under way keep the old instance.
    pub fn restart_gate(&self) {
        self.gate.take();
    }

    pub fn wait(&self, seconds: u64) {
        self.world.now.set(self.world.now.get() + seconds);
    }

    pub async fn fetch(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Fetched {
        let response =
            self.worker_handler.handle(self, &mut Sent { world: &self.world, method, path, headers, body }).await;
        let body = match response.content {
            Content::Bytes(bytes) => bytes.to_vec(),
            Content::Export { mut first_page, rest } => {
                let mut cursor = Some(rest);
                while cursor.is_some() {
                    pause().await;
                    let page;
                    (page, cursor) = export_page(self, cursor).await.unwrap();
                    first_page.extend(page);
                }
                first_page
            }
            Content::None | Content::Dashboard => Vec::new(),
        };
        let text = String::from_utf8(body).unwrap();
        let json = serde_json::from_str(&text).unwrap_or_default();
        Fetched { status: response.status, headers: response.headers.into_iter().collect(), text, json }
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Fetched {
        block_on(self.fetch(method, path, headers, body))
    }

    pub fn get(&self, path: &str) -> Fetched {
        self.send("GET", path, &[], b"")
    }

    pub fn admin(&self, method: &str, path: &str, body: &[u8]) -> Fetched {
        self.send(method, &format!("/v1/admin/{path}"), &[("authorization", "Bearer secret")], body)
    }

    pub fn patch(&self, id: &Value, patch: Value) -> Fetched {
        self.admin("PATCH", &format!("clusters/{}", id.as_str().unwrap()), patch.to_string().as_bytes())
    }

    /// A merge or a split.
    pub fn change(&self, id: &Value, action: &str, body: Value) -> Fetched {
        self.admin("POST", &format!("clusters/{}/{action}", id.as_str().unwrap()), body.to_string().as_bytes())
    }

    pub fn withdraw(&self, product: &str, value: &str) -> Fetched {
        self.admin("POST", &format!("withdraw?product={product}"), json!({ "value": value }).to_string().as_bytes())
    }

    /// Posts each record from the network of its place in the list, so that each is a source. Then analyses them.
    pub fn feed_from_crowd(&self, records: impl IntoIterator<Item = Value>) {
        (0..64).cycle().zip(records).for_each(|(sender, record)| drop(self.post_from(address(sender), &[record]).ok()));
        self.analyze();
    }

    pub fn crash_from(&self, sender: usize, event: &Value) -> Fetched {
        self.send("POST", "/api/7/envelope/", &[("cf-connecting-ip", address(sender))], &envelope(event))
    }

    pub fn post_from(&self, address: &str, records: &[Value]) -> Fetched {
        self.send("POST", "/v1/ingest", &[("cf-connecting-ip", address)], &serde_json::to_vec(records).unwrap())
    }

    /// Posts records that must all be accepted, from loopback, where each deployment is a source.
    pub fn post(&self, records: impl IntoIterator<Item = Value>) {
        for batch in records.into_iter().collect::<Vec<_>>().chunks(1000) {
            let reply = self.post_from("127.0.0.1", batch);
            assert_eq!(reply.json["accepted"], batch.len(), "{}", reply.text);
        }
    }

    pub fn analyze(&self) -> Value {
        self.admin("POST", "analyze", b"").ok()
    }

    pub fn feed(&self, records: impl IntoIterator<Item = Value>) {
        self.post(records);
        self.analyze();
    }

    pub async fn fire_cron(&self) {
        self.worker_handler.cron(self).await;
    }

    pub fn cron(&self) {
        block_on(self.fire_cron());
    }

    pub fn stats(&self) -> Value {
        self.get("/v1/stats").ok()
    }

    pub fn clusters(&self) -> Vec<Value> {
        self.get("/v1/feed?limit=1000").ok()["clusters"].as_array().unwrap().clone()
    }

    pub fn cluster(&self, id: &Value) -> Fetched {
        self.get(&format!("/v1/clusters/{}", id.as_str().unwrap()))
    }

    /// The body of every public document that is made from data, by path.
    pub fn public_documents(&self) -> BTreeMap<String, String> {
        let mut paths = vec!["/v1/metrics".to_owned(), "/v1/health".to_owned()];
        for product in self.settings.projects.iter().map(|project| project.name) {
            let routes = ["stats?", "feed?limit=1000&", "feed/trends.json?", "feed/trends.json?interval=hour&"];
            let routes = routes.into_iter().chain([
                "feed/changelog.json?",
                "feed/atom.xml?",
                "insights?",
                "reports?",
                "releases?",
            ]);
            paths.extend(routes.map(|route| format!("/v1/{route}product={product}")));
            for cluster in
                self.get(&format!("/v1/feed?limit=1000&product={product}")).ok()["clusters"].as_array().unwrap()
            {
                paths.push(format!("/v1/clusters/{}", cluster["cluster_id"].as_str().unwrap()));
            }
            for report in self.get(&format!("/v1/reports?product={product}")).ok()["reports"].as_array().unwrap() {
                paths.push(report["url"].as_str().unwrap().replace(ORIGIN, ""));
            }
        }
        let fetch = |path: String| {
            let fetched = self.get(&path);
            assert_eq!(fetched.status, 200, "{path}");
            (path, fetched.text)
        };
        paths.into_iter().map(fetch).collect()
    }

    /// Everything in SQLite and R2, with snapshots inflated.
    pub fn everything_stored(&self) -> String {
        let objects = self.bucket.keys("").into_iter().map(|key| {
            let body = self.bucket.body(&key);
            String::from_utf8_lossy(&if key.ends_with(".gz") { gunzip(&body) } else { body }).into_owned() + &key
        });
        self.database.dump() + &objects.collect::<String>()
    }
}

impl Bindings for Service {
    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn runtime(&self) -> &dyn Runtime {
        &*self.world
    }

    fn objects(&self) -> &impl ObjectStore {
        &self.bucket
    }

    async fn call_ledger(&self, call: &Call, body: Vec<u8>) -> Option<Reply> {
        if self.ledger_is_down.get() {
            return None;
        }
        let ledger =
            Ledger { sql: &*self.database, objects: &self.bucket, runtime: &*self.world, settings: &self.settings };
        let ledger_handler = self.ledger_handler.borrow().clone();
        let as_received = serde_json::from_str(&serde_json::to_string(call).unwrap()).unwrap();
        let reply = ledger_handler.answer(&ledger, as_received, &body).await;
        ledger_handler.do_chores(&ledger).await;
        Some(reply)
    }

    /// An answer can be lost after the Gate has stored the records.
    async fn ask_gate(&self, _shard: u32, ask: Ask, records: &[u8]) -> Option<Answer> {
        self.gate_calls.set(self.gate_calls.get() + 1);
        let gate = Some(self.gate.borrow().clone()).filter(|_| !self.gate_is_down.get())?;
        let answer = gate.answer(&self.bucket, &*self.world, ask, records.to_vec()).await;
        (!self.world.chance(self.bucket.fault_rate.get())).then_some(answer)
    }
}

struct Sent<'a> {
    world: &'a World,
    method: &'a str,
    path: &'a str,
    headers: &'a [(&'a str, &'a str)],
    body: &'a [u8],
}

impl Request for Sent<'_> {
    fn method(&self) -> String {
        self.method.into()
    }

    fn url(&self) -> String {
        format!("{ORIGIN}{}", self.path)
    }

    fn header(&self, name: &str) -> Option<String> {
        // Cloudflare always sets it, unless a test gives it as empty.
        let mut headers = self.headers.iter().chain(&[("cf-connecting-ip", "127.0.0.1")]);
        headers.find(|header| header.0 == name).map(|header| header.1.to_owned()).filter(|value| !value.is_empty())
    }

    async fn next_chunk(&mut self) -> Result<Option<Vec<u8>>, BodyError> {
        while self.body.is_empty() && self.headers.contains(&STALLS) && !self.world.stalls_are_over.get() {
            pause().await;
        }
        let chunk;
        (chunk, self.body) = self.body.split_at(self.body.len().min(50_000));
        Ok((!chunk.is_empty()).then(|| chunk.to_vec()))
    }
}

pub struct Fetched {
    pub status: u16,
    pub headers: BTreeMap<&'static str, String>,
    pub text: String,
    /// Null if the body is not JSON.
    pub json: Value,
}

impl Fetched {
    #[track_caller]
    pub fn ok(self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text);
        self.json
    }

    pub fn error(&self) -> (u16, &str) {
        (self.status, self.json["error"]["code"].as_str().unwrap_or_default())
    }
}

pub fn gunzip(bytes: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    flate2::read::GzDecoder::new(bytes).read_to_end(&mut plain).unwrap();
    plain
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()).read_to_end(&mut packed).unwrap();
    packed
}
