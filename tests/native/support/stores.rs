//! Stores that fail before or after their effect lands, as a seed decides.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    rc::Rc,
};

use forge_telemetry::{
    record::Timestamp,
    runtime::Runtime,
    storage::{self, Listed, ObjectStore, PART_BYTES, Page, Param, Position, Result, Sql, StorageError},
};
use rusqlite::{Connection, params_from_iter, types::Value};

use super::{World, pause};

type DeleteWatcher = Box<dyn Fn(&str, &[u8])>;

pub struct Bucket {
    world: Rc<World>,
    objects: RefCell<BTreeMap<String, (Vec<u8>, Timestamp)>>,
    pub fault_rate: Cell<f64>,
    /// Every call for a key or prefix that starts with this fails.
    pub broken_prefix: RefCell<Option<String>>,
    pub short_pages: Cell<bool>,
    /// Puts that reported failure and may still land.
    pub late_puts: RefCell<Vec<(String, Vec<u8>)>>,
    /// The key of every object ever stored.
    pub landed: RefCell<Vec<String>>,
    pub lists: Cell<u32>,
    /// The key of every get that has begun.
    pub reads: RefCell<Vec<String>>,
    pub before_delete: RefCell<Option<DeleteWatcher>>,
}

impl Bucket {
    pub fn new(world: &Rc<World>) -> Self {
        Self {
            world: world.clone(),
            objects: RefCell::default(),
            fault_rate: Cell::new(0.0),
            broken_prefix: RefCell::default(),
            short_pages: Cell::new(false),
            late_puts: RefCell::default(),
            landed: RefCell::default(),
            lists: Cell::new(0),
            reads: RefCell::default(),
            before_delete: RefCell::default(),
        }
    }

    pub fn keys(&self, prefix: &str) -> Vec<String> {
        self.objects.borrow().keys().filter(|key| key.starts_with(prefix)).cloned().collect()
    }

    pub fn body(&self, key: &str) -> Vec<u8> {
        self.objects.borrow()[key].0.clone()
    }

    pub fn insert(&self, key: &str, body: Vec<u8>) {
        self.landed.borrow_mut().push(key.into());
        self.objects.borrow_mut().insert(key.into(), (body, self.world.now()));
    }

    async fn step<T>(&self, name: &str, key: &str, effect: impl FnOnce() -> T) -> Result<T> {
        pause().await;
        if self.broken_prefix.borrow().as_ref().is_some_and(|prefix| key.starts_with(prefix)) {
            return Err(StorageError::Objects);
        }
        self.world.fault(self.fault_rate.get(), name, false, StorageError::Objects)?;
        let output = effect();
        pause().await;
        self.world.fault(self.fault_rate.get(), name, true, StorageError::Objects).map(|()| output)
    }
}

impl ObjectStore for Bucket {
    async fn put(&self, key: &str, body: Vec<u8>, _expires_at: Timestamp) -> Result<()> {
        if let Err(error) = self.world.fault(self.fault_rate.get(), "late put", true, StorageError::Objects) {
            self.late_puts.borrow_mut().push((key.into(), body));
            return Err(error);
        }
        self.step("put", key, || self.insert(key, body)).await
    }

    async fn put_parts(&self, key: &str, next: &mut impl AsyncFnMut() -> Result<Vec<u8>>, at: Timestamp) -> Result<()> {
        let mut body = Vec::new();
        loop {
            let part = next().await?;
            assert!(part.len() <= PART_BYTES);
            body.extend(&part);
            pause().await;
            if part.len() < PART_BYTES {
                return self.put(key, body, at).await;
            }
        }
    }

    async fn get(&self, key: &str) -> Result<Option<Vec<u8>>> {
        self.reads.borrow_mut().push(key.into());
        self.step("get", key, || self.objects.borrow().get(key).map(|object| object.0.clone())).await
    }

    async fn list(&self, prefix: &str, from: Position, limit: u32) -> Result<Page> {
        assert!((1..=1000).contains(&limit));
        self.lists.set(self.lists.get() + 1);
        let limit = if self.short_pages.get() { self.world.below(4) } else { limit as usize };
        self.step("list", prefix, || {
            let after = if let Position::After(key) | Position::Cursor(key) = from { key } else { String::new() };
            let all = self.objects.borrow();
            let mut rest = all.iter().filter(|(key, _)| key.starts_with(prefix) && **key > after);
            let page = rest.by_ref().take(limit);
            let objects: Vec<_> = page
                .map(|(key, (body, at))| Listed { key: key.clone(), size: body.len() as u64, uploaded: *at })
                .collect();
            let cursor = rest.next().map(|_| objects.last().map_or(after.clone(), |last| last.key.clone()));
            Page { objects, cursor }
        })
        .await
    }

    /// A delete of many keys can stop half way.
    async fn delete(&self, keys: &[String]) -> Result<()> {
        assert!((1..=1000).contains(&keys.len()));
        for half in keys.chunks(keys.len().div_ceil(2)) {
            self.step("delete", &half[0], || {
                for key in half {
                    let removed = self.objects.borrow_mut().remove(key);
                    if let (Some((body, _)), Some(watch)) = (removed, &*self.before_delete.borrow()) {
                        watch(key, &body);
                    }
                }
            })
            .await?;
        }
        Ok(())
    }
}

/// A Durable Object refuses a larger row.
const MAX_ROW_BYTES: usize = 2_000_000;

pub struct Database {
    world: Rc<World>,
    pub connection: Connection,
    /// A row that holds this text cannot be written.
    pub poison: Cell<Option<&'static str>>,
    steps: Cell<i64>,
    /// Of all the blobs that queries have returned.
    pub bytes_read: Cell<usize>,
    /// The most statements that one transaction has run.
    pub longest_transaction: Cell<usize>,
    statements: Cell<usize>,
    /// One fault comes after so many more chances of one: two for each statement, and two for each commit.
    pub fault_in: Cell<Option<usize>>,
    pub fault_rate: Cell<f64>,
}

impl Database {
    pub fn new(world: &Rc<World>) -> Self {
        let connection = Connection::open_in_memory().unwrap();
        connection.set_prepared_statement_cache_capacity(64);
        Self {
            world: world.clone(),
            connection,
            poison: Cell::new(None),
            steps: Cell::new(0),
            bytes_read: Cell::new(0),
            longest_transaction: Cell::new(0),
            statements: Cell::new(0),
            fault_in: Cell::new(None),
            fault_rate: Cell::new(0.0),
        }
    }

    pub fn number(&self, query: &str) -> i64 {
        self.connection.query_row(query, [], |row| row.get::<_, Option<i64>>(0)).unwrap().unwrap_or(0)
    }

    /// What `work` costs SQLite, in steps of its virtual machine. Reading a row takes from 3 to about 20.
    pub fn steps_of(&self, work: impl FnOnce()) -> i64 {
        let before = self.steps.get();
        work();
        self.steps.get() - before
    }

    pub fn rows_written_by(&self, work: impl FnOnce()) -> u64 {
        let before = self.connection.total_changes();
        work();
        self.connection.total_changes() - before
    }

    pub fn texts(&self, query: &str) -> Vec<String> {
        let mut statement = self.connection.prepare(query).unwrap();
        statement.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
    }

    /// Cuts short the documents whose keys match.
    pub fn damage(&self, pattern: &str) {
        let damage = "UPDATE documents SET body = substr(body, 1, length(body) / 2) WHERE key GLOB ?";
        assert!(self.connection.execute(damage, [pattern]).unwrap() > 0, "there is no {pattern}");
    }

    /// Every table as SQL, with documents and busy clusters as readable text.
    pub fn dump(&self) -> String {
        let queries = [
            "SELECT sql || ';' FROM sqlite_master WHERE sql IS NOT NULL",
            "SELECT printf('INSERT INTO documents VALUES (%Q, CAST(%Q AS BLOB));', key, CAST(body AS TEXT)) FROM documents",
        ];
        let mut queries = queries.map(String::from).to_vec();
        let other_tables = "SELECT name, (SELECT group_concat('quote(' || name || ')', ' || '','' || ') \
                            FROM pragma_table_info(m.name)) FROM sqlite_master m WHERE type = 'table' AND name <> 'documents'";
        let mut tables = self.connection.prepare(other_tables).unwrap();
        for table in tables.query_map([], |row| Ok((row.get::<_, String>(0)?, row.get::<_, String>(1)?))).unwrap() {
            let (name, values) = table.unwrap();
            let values = values.replace("quote(entries)", "printf('CAST(%Q AS BLOB)', CAST(entries AS TEXT))");
            queries.push(format!("SELECT 'INSERT INTO {name} VALUES (' || {values} || ');' FROM {name}"));
        }
        let lines = |query: &String| -> String {
            let mut statement = self.connection.prepare(query).unwrap();
            statement.query_map([], |row| row.get::<_, String>(0)).unwrap().map(|line| line.unwrap() + "\n").collect()
        };
        queries.iter().map(lines).collect()
    }

    fn fault(&self, step: &str, landed: bool) -> Result<()> {
        let is_due = self.fault_in.replace(self.fault_in.get().and_then(|left| left.checked_sub(1))) == Some(0);
        self.world.fault(if is_due { 1.0 } else { self.fault_rate.get() }, step, landed, StorageError::Sql)
    }
}

impl Sql for Database {
    fn query(
        &self,
        text: &str,
        params: &[Param],
        visit: &mut dyn FnMut(&mut [storage::Cell]) -> Result<()>,
    ) -> Result<()> {
        self.fault(text, false)?;
        self.statements.update(|count| count + 1);
        let holds = |poison: &[u8], bytes: &[u8]| bytes.windows(poison.len()).any(|window| window == poison);
        if let Some(poison) = self.poison.get()
            && params.iter().any(|param| matches!(param, Param::Blob(bytes) if holds(poison.as_bytes(), bytes)))
        {
            return Err(StorageError::Sql);
        }
        let params = params.iter().map(|param| match *param {
            Param::Integer(number) => Value::Real(number as f64),
            Param::Text(text) => Value::Text(text.into()),
            Param::Blob(bytes) => {
                assert!(bytes.len() < MAX_ROW_BYTES, "a row of {} bytes", bytes.len());
                Value::Blob(bytes.into())
            }
        });
        let mut statement = self.connection.prepare_cached(text).unwrap();
        let columns = statement.column_count();
        let mut rows = statement.query(params_from_iter(params)).unwrap();
        while let Some(row) = rows.next().unwrap() {
            let cells = (0..columns).map(|column| match row.get(column).unwrap() {
                Value::Integer(number) => storage::Cell::Integer(number),
                Value::Text(text) => storage::Cell::Text(text),
                Value::Blob(bytes) => {
                    self.bytes_read.update(|sum| sum + bytes.len());
                    storage::Cell::Blob(bytes)
                }
                Value::Null | Value::Real(_) => storage::Cell::Null,
            });
            visit(&mut cells.collect::<Vec<_>>())?;
        }
        drop(rows);
        self.steps.update(|steps| steps + i64::from(statement.reset_status(rusqlite::StatementStatus::VmStep)));
        self.fault(text, true)
    }

    fn transaction(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        let transaction = self.connection.unchecked_transaction().unwrap();
        let (before, outcome) = (self.statements.get(), work());
        self.longest_transaction.update(|longest| longest.max(self.statements.get() - before));
        outcome?;
        self.fault("COMMIT", false)?;
        transaction.commit().unwrap();
        self.fault("COMMIT", true)
    }
}
