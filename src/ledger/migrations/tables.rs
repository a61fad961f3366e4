//! The tables of each format. Those of the index are derived, and are made anew by `Index::reset`.

/// The statements at place `n` turn the tables of format `n` into those of `n + 1`. Released ones are never edited.
pub const TABLES: [&[&str]; 3] = [FORMAT_1, FORMAT_2, FORMAT_3];

const FORMAT_1: &[&str] = &[
    "CREATE TABLE documents (key TEXT PRIMARY KEY, body BLOB NOT NULL)",
    "CREATE TABLE seen (id INTEGER PRIMARY KEY, hashes BLOB NOT NULL)",
    "CREATE TABLE set_aside (key TEXT PRIMARY KEY, tried_on INTEGER NOT NULL) WITHOUT ROWID",
];

const FORMAT_2: &[&str] = &[
    // Indexes of the clusters. A sweep makes both again from the documents.
    "CREATE TABLE signatures (id INTEGER PRIMARY KEY, cluster INTEGER NOT NULL)",
    "CREATE TABLE cards (id INTEGER PRIMARY KEY, product TEXT, score INTEGER, records INTEGER, serial INTEGER, \
     sources INTEGER, hidden INTEGER, status TEXT, kept INTEGER, familiar INTEGER, networks TEXT, event_at INTEGER, \
     fixed_at INTEGER, first_version TEXT, content_types TEXT, public_fingerprint TEXT, fingerprint TEXT, \
     listing TEXT, profile BLOB)",
    "CREATE INDEX cards_by_rank ON cards (product, score DESC, records DESC, serial, sources, hidden, kept, status)",
    // While a backup runs, the triggers keep each row as it was when the backup began, or null if it was not.
    "CREATE TABLE backups (id INTEGER PRIMARY KEY, started_at INTEGER NOT NULL, seen BLOB NOT NULL)",
    "CREATE TABLE frozen (backup INTEGER, key TEXT, body BLOB, PRIMARY KEY (backup, key))",
    "CREATE TRIGGER freeze_insert AFTER INSERT ON documents BEGIN INSERT INTO frozen SELECT id, new.key, NULL \
     FROM backups WHERE NOT EXISTS (SELECT 1 FROM frozen WHERE backup = id AND key = new.key); END",
    "CREATE TRIGGER freeze_update AFTER UPDATE ON documents BEGIN INSERT INTO frozen SELECT id, old.key, old.body \
     FROM backups WHERE NOT EXISTS (SELECT 1 FROM frozen WHERE backup = id AND key = old.key); END",
    "CREATE TRIGGER freeze_delete AFTER DELETE ON documents BEGIN INSERT INTO frozen SELECT id, old.key, old.body \
     FROM backups WHERE NOT EXISTS (SELECT 1 FROM frozen WHERE backup = id AND key = old.key); END",
    // The rows of an import, until all of it has arrived.
    "CREATE TABLE staged (upload INTEGER, key TEXT, staged_on INTEGER, body BLOB, PRIMARY KEY (upload, key))",
    // During the deploy, the old Ledger set aside what the new Worker had stored.
    "DELETE FROM set_aside",
];

const FORMAT_3: &[&str] = &[
    // Only the old index knows that a damaged cluster was hidden.
    "INSERT INTO documents SELECT printf('hidden/%s/%012x', product, cards.id), \
     CAST(json_object('signatures', json_group_array(printf('%016x', signatures.id))) AS BLOB) \
     FROM signatures JOIN cards ON cards.id = cluster WHERE hidden GROUP BY cards.id",
    // While there is a row, the documents after this key are in this format, and the others in the next.
    "CREATE TABLE upgrade (format INTEGER NOT NULL, after TEXT NOT NULL, notes BLOB NOT NULL)",
    "CREATE TABLE copies (key TEXT PRIMARY KEY, checksum INTEGER NOT NULL, body BLOB NOT NULL)",
    // An import's rows now have tables of their own, which take the place of the ledger's.
    "DROP TABLE staged",
    "CREATE TABLE uploads (id INTEGER PRIMARY KEY, touched_on INTEGER NOT NULL, body BLOB NOT NULL)",
    // An export that was under way cannot change its format.
    "DELETE FROM backups",
    "DELETE FROM frozen",
    // During the deploy, the old Ledger set aside what the new Worker had stored.
    "DELETE FROM set_aside",
];

/// The triggers on `documents`, which must be made again when another table takes its place.
pub fn triggers() -> impl Iterator<Item = &'static str> {
    TABLES.into_iter().flatten().copied().filter(|statement| statement.starts_with("CREATE TRIGGER"))
}
