// Sessions from unmodified SDKs give a crash project runs and a rate, and leave nothing of the user's behind.
import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { test, type TestContext } from "node:test";
import { ROOT } from "../../scripts/root.ts";
import type { Replies } from "../../web/src/api/documents.ts";
import { assertFields } from "./support/api.ts";
import { PYTHON, PYTHON_SDKS, run, writeFiles } from "./support/processes.ts";
import { wiretapFor } from "./support/receiver.ts";
import { bucketContents, filesUnder, search } from "./support/search.ts";
import { scratchDirectory } from "./support/storage.ts";
import { workerFor } from "./support/worker.ts";

const PROJECTS = JSON.stringify([{ name: "mycli", id: 7, modules: ["mycli"], sessions: true }]);
const MARKERS = ["Secretuser", "Secretenvironment"];

const PYTHON_FILES = {
  "site-packages/mycli/__init__.py": "def load():\n    return {}['name']\n",
  "tool.py": `
import sys, sentry_sdk, mycli
from sentry_sdk.sessions import track_session
sentry_sdk.init(sys.argv[1], release="mycli@1.2.3", environment="Secretenvironment", shutdown_timeout=60)
sentry_sdk.set_user({"id": "Secretuser"})
if sys.argv[2] == "serve":
    for _ in range(8):
        with sentry_sdk.isolation_scope() as scope, track_session(scope, session_mode="request"):
            pass
else:
    sentry_sdk.start_session()
    mycli.load()
`,
};

const NODE_FILES = {
  "node_modules/mycli/index.js": "exports.load = function load() { return undefined.name; };",
  "tool.js": `
require("@sentry/node").init({
  dsn: process.argv[2], release: "mycli@1.2.3", environment: "Secretenvironment", shutdownTimeout: 60000,
  initialScope: { user: { id: "Secretuser" } },
});
if (process.argv[3] === "crash") require("mycli").load();
`,
};

/** Runs the program in each way, and checks the release's figures. One of the ways is `crash`. */
async function check(
  t: TestContext,
  ways: string[],
  runs: number,
  command: (dsn: string, way: string) => Promise<{ status: number }>,
) {
  const worker = await workerFor(t, { PROJECTS });
  const wire = await wiretapFor(t, worker.url);
  for (const way of ways) {
    const ended = await command(`${wire.url.replace("//", "//public@")}/7`, way);
    assert.equal(ended.status, way === "crash" ? 1 : 0, JSON.stringify(ended));
  }
  const sent = wire.received.map(({ text }) => text).join();
  for (const marker of MARKERS) assert.ok(sent.includes(marker), `the SDK did not send ${marker}`);
  assert.deepEqual(search(await bucketContents(worker), MARKERS), []);
  await worker.analyze();
  assert.deepEqual(search(filesUnder(worker.storage), MARKERS), []);

  const figures = { runs, failures: 1, failure_rate: 1 / runs };
  const { releases } = await worker.get<Replies["Releases"]>("/v1/releases?product=mycli");
  assertFields(releases[0], { version: "1.2.3", ...figures, crashes: 1, share_of: "runs", installs: 1 });
  const { points } = await worker.get<Replies["Trends"]>("/v1/feed/trends.json?product=mycli");
  assertFields(points.at(-1), figures);
  return sent;
}

for (const [major, path] of Object.entries(PYTHON_SDKS)) {
  test(`sentry-sdk ${major}.x: a run that crashes, and a sum of requests`, async (t) => {
    const folder = scratchDirectory();
    writeFiles(folder, PYTHON_FILES);
    const env = { PYTHONPATH: [...path, join(folder, "site-packages")].join(delimiter) };
    const sent = await check(t, ["serve", "crash"], 9, (dsn, way) => run([PYTHON, "tool.py", dsn, way], folder, env));
    assert.match(sent, /"aggregates"/);
  });
}

test("@sentry/node: every run, whether or not it crashes", async (t) => {
  const folder = scratchDirectory();
  writeFiles(folder, NODE_FILES);
  symlinkSync(join(ROOT, "node_modules/@sentry"), join(folder, "node_modules/@sentry"));
  await check(t, ["pass", "crash", "pass"], 3, (dsn, way) => run([process.execPath, "tool.js", dsn, way], folder, {}));
});
