// The Ledger's SQLite file in a local runtime's storage, for when that runtime is stopped.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";

export function withLedger<T>(storage: string, use: (database: DatabaseSync) => T): T {
  const files = readdirSync(storage, { recursive: true, encoding: "utf8" });
  const file = files.find((path) => /Ledger.[0-9a-f]{64}\.sqlite$/.test(path));
  if (!file) throw new Error("The Ledger has not been called yet.");
  const database = new DatabaseSync(join(storage, file));
  try {
    return use(database);
  } finally {
    database.close();
  }
}

/** Puts in the ledger's place the one that `dump` makes, and `copies` more of its vibe-tools cluster. */
export function replaceLedger(database: DatabaseSync, dump: string, copies = 0): void {
  const tables = database.prepare("SELECT name FROM sqlite_master WHERE type = 'table' AND name GLOB '[a-z]*'").all();
  for (const { name } of tables) if (!String(name).startsWith("sqlite")) database.exec(`DROP TABLE ${name}`);
  database.exec(dump);
  if (copies === 0) return;
  const original = "SELECT substr(key, -12) AS id FROM documents WHERE key GLOB 'cluster/vibe-tools/*'";
  const id = String(database.prepare(original).get()!.id);
  database.exec(`
    WITH RECURSIVE n(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM n WHERE n < ${copies})
    INSERT INTO documents
    SELECT replace(key, '${id}', printf('%012x', n)),
      CAST(replace(replace(body, '${id}', printf('%012x', n)),
        coalesce(CAST(body AS TEXT) ->> '$.signatures[0][0]', '-'), printf('%016x', n)) AS BLOB)
    FROM documents, n WHERE key GLOB '*/${id}'`);
}
