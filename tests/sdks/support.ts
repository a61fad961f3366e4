// Crashes real programs with an unmodified SDK. Every name that is the user's holds the word "secret".
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { ROOT } from "../../scripts/root.ts";
import type { ClusterDetail } from "../e2e/support/documents.ts";
import { run, writeFiles } from "../e2e/support/processes.ts";
import { wiretapFor } from "../e2e/support/receiver.ts";
import { publicDocuments } from "../e2e/support/routes.ts";
import { bucketContents, filesUnder, search } from "../e2e/support/search.ts";
import { scratchDirectory } from "../e2e/support/storage.ts";
import { workerFor } from "../e2e/support/worker.ts";

export const SDKS = execFileSync(join(ROOT, "scripts/sdks.sh"), { stdio: ["ignore", "pipe", "inherit"] })
  .toString()
  .trim();
const MARKERS = ["message", "folder", "function", "Type", "script"].map((it) => `Secret${it}`);

export function usersFolder(files: Record<string, string>): string {
  const folder = join(scratchDirectory(), "Secretfolder");
  writeFiles(folder, files);
  return folder;
}

export async function build(command: string[], folder: string, env: Record<string, string> = {}): Promise<void> {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("CARGO_PROFILE_"));
  const ended = await run(command, folder, { ...(Object.fromEntries(inherited) as Record<string, string>), ...env });
  assert.equal(ended.status, 0, ended.stderr);
}

interface Program {
  modules: string[];
  folder: string;
  /** Each is run with the DSN and then one of `ways` as its last arguments. */
  commands: string[][];
  ways: string[];
  env?: Record<string, string>;
}

/** Gives each cluster as "records: title", and their details. Nothing of the user's may be kept or served. */
export async function crash(t: TestContext, { modules, folder, commands, ways, env }: Program) {
  const worker = await workerFor(t, { PROJECTS: JSON.stringify([{ name: "mycli", id: 7, modules }]) });
  const wire = await wiretapFor(t, worker.url);
  const dsn = `${wire.url.replace("//", "//public@")}/7`;
  for (const command of commands) {
    for (const way of ways) {
      const before = wire.received.length;
      const ended = await run([...command, dsn, way], folder, { PATH: process.env.PATH!, HOME: folder, ...env });
      assert.ok(wire.received.length > before, `${way} sent nothing: ${ended.stderr}`);
    }
  }
  assert.match(wire.received.map(({ text }) => text).join(), /Secretmessage/);

  assert.deepEqual(search(await bucketContents(worker), MARKERS), []);
  await worker.fireCron();
  const served = await publicDocuments(worker);
  served.set("export", (await worker.admin("GET", "export")).text).set("log", worker.logs.join());
  assert.deepEqual(search(new Map([...served, ...filesUnder(worker.storage)]), MARKERS), []);

  const clusters = await worker.clusters("mycli");
  const details = await Promise.all(clusters.map((it) => worker.get<ClusterDetail>(`/v1/clusters/${it.cluster_id}`)));
  return {
    clusters: clusters.map(({ title, record_count }) => `${record_count}: ${title}`).sort(),
    runtimes: [...new Set(details.flatMap((detail) => Object.keys(detail.runtime_distribution ?? {})))].join(),
  };
}
