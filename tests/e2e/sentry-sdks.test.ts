// Unmodified SDKs with their default options. They send the user's secrets, and none may be kept, logged or served.
import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { test, type TestContext } from "node:test";
import { ROOT } from "../../scripts/root.ts";
import { assertFields } from "./support/api.ts";
import type { ClusterDetail } from "./support/documents.ts";
import { PYTHON, PYTHON_SDKS, run, writeFiles } from "./support/processes.ts";
import { wiretapFor } from "./support/receiver.ts";
import { publicDocuments } from "./support/routes.ts";
import { bucketContents, filesUnder, search } from "./support/search.ts";
import { scratchDirectory } from "./support/storage.ts";
import { workerFor } from "./support/worker.ts";

const PROJECTS = JSON.stringify([{ name: "mycli", id: 7, modules: ["mycli"] }]);
const MARKERS = ["message", "variable", "folder", "argument", "host", "function", "Type"].map((it) => `Secret${it}`);

const PYTHON_FILES = {
  "site-packages/mycli/__init__.py": "",
  "site-packages/mycli/config.py": `
def load(name):
    return {}[name]
def walk(node):
    return walk(node)
def call(callback):
    callback()
def chain(name):
    try:
        load(name)
    except KeyError as error:
        raise ValueError(name) from error
def group(name):
    try:
        load(name)
    except KeyError as error:
        raise BaseExceptionGroup(name, [error, OSError(name)]) from None
`,
  "tool.py": `
import socket, sys
socket.gethostname = lambda: "Secrethost"
import sentry_sdk
from mycli import config
print(sentry_sdk.VERSION)
sentry_sdk.init(sys.argv[1], release="mycli@1.2.3", shutdown_timeout=60)
class SecretType(Exception): pass
def theirs():
    raise SecretType()
def Secretfunction(what):
    held = "Secretvariable"
    if what == "note":
        return sentry_sdk.capture_message("Secretmessage")
    if what == "alone":
        return 1 / 0
    getattr(config, what)(theirs if what == "call" else "Secretmessage")
Secretfunction(sys.argv[2])
`,
};

const NODE_FILES = {
  "node_modules/mycli/lib/config.js": `
exports.load = function load(name) { return undefined[name]; };
exports.walk = function walk(node) { return walk(node) + 1; };
exports.call = function call(callback) { callback(); };
exports.chain = function chain(name) { try { exports.load(name); } catch (cause) { throw new URIError(name, { cause }); } };
exports.group = function group(name) { throw new AggregateError([new Error(name), new Error(name)], name); };
`,
  "tool.js": `
require("node:os").hostname = () => "Secrethost";
const Sentry = require("@sentry/node");
Sentry.init({ dsn: process.argv[2], release: "mycli@1.2.3", shutdownTimeout: 60000 });
const config = require("mycli/lib/config.js");
class SecretType extends Error { name = "SecretType"; }
function Secretfunction(what) {
  const held = "Secretvariable";
  console.log(process.argv.join(" "));
  if (what === "note") return Sentry.captureMessage("Secretmessage");
  if (what === "alone") return notDefined;
  const theirs = new (class Secretfunction { Secretvariable = config[what]; })();
  theirs.Secretvariable(what === "call" ? () => { throw new SecretType(); } : "Secretmessage");
}
Secretfunction(process.argv[3]);
`,
};

/** Crashes the program in each way, and gives the clusters' titles. */
async function crash(t: TestContext, command: (dsn: string, what: string) => Promise<{ status: number }>) {
  const worker = await workerFor(t, { PROJECTS });
  const wire = await wiretapFor(t, worker.url);
  for (const what of ["load", "load", "walk", "call", "chain", "group", "alone", "note"]) {
    const ended = await command(`${wire.url.replace("//", "//public@")}/7`, what);
    assert.equal(ended.status, what === "note" ? 0 : 1, JSON.stringify(ended));
  }
  const sent = wire.received.map(({ text }) => text).join();
  for (const marker of MARKERS) assert.ok(sent.includes(marker), `the SDK did not send ${marker}`);

  assert.equal((await worker.rawKeys()).length, 7, "only a crash is written");
  assert.deepEqual(search(await bucketContents(worker), MARKERS), []);
  await worker.fireCron();
  assertFields(await worker.stats("mycli"), { records_analyzed: 7, forge_versions: { "1.2.3": 7 } });
  const served = await publicDocuments(worker);
  served.set("export", (await worker.admin("GET", "export")).text).set("log", worker.logs.join());
  assert.deepEqual(search(new Map([...served, ...filesUnder(worker.storage)]), MARKERS), []);

  const clusters = await worker.clusters("mycli");
  // The bug in `load`, also under a wrapper or a group.
  const largest = clusters.find(({ record_count }) => record_count >= 3)!;
  const detail = await worker.get<ClusterDetail>(`/v1/clusters/${largest.cluster_id}`);
  return { titles: clusters.map(({ title }) => title).sort(), detail, wire: wire.received };
}

for (const [major, path] of Object.entries(PYTHON_SDKS)) {
  test(`sentry-sdk ${major}.x`, async (t) => {
    const folder = join(scratchDirectory(), "Secretfolder");
    writeFiles(folder, PYTHON_FILES);
    const env = { PYTHONPATH: [...path, join(folder, "site-packages")].join(delimiter) };
    const { titles, detail, wire } = await crash(t, async (dsn, what) => {
      const ended = await run([PYTHON, "tool.py", dsn, what, "Secretargument"], folder, env);
      assert.ok(ended.stdout.startsWith(`${major}.`), ended.stderr);
      return ended;
    });
    assert.deepEqual(titles, [
      "Exception in mycli.config.call",
      "KeyError in mycli.config.load",
      "RecursionError in mycli.config.walk",
      "ZeroDivisionError",
    ]);
    assertFields(detail, { exception_type: "KeyError", frames: ["mycli.config.load"] });
    assert.ok(wire.some(({ headers, text }) => headers["content-encoding"] === "br" && text.length > 200_000));
  });
}

test("@sentry/node", async (t) => {
  const folder = join(scratchDirectory(), "Secretfolder");
  writeFiles(folder, NODE_FILES);
  symlinkSync(join(ROOT, "node_modules/@sentry"), join(folder, "node_modules/@sentry"));
  const { titles, detail, wire } = await crash(t, (dsn, what) =>
    run([process.execPath, "tool.js", dsn, what, "Secretargument"], folder, {}),
  );
  assert.deepEqual(titles, [
    "Error in mycli.lib.config.group",
    "Exception in mycli.lib.config.call",
    "RangeError in mycli.lib.config.walk",
    "ReferenceError",
    "TypeError in mycli.lib.config.load",
  ]);
  assertFields(detail, {
    frames: ["mycli.lib.config.load"],
    os_platform_distribution: { [process.platform === "darwin" ? "macos" : "linux"]: 1 },
  });
  assert.ok(wire.some(({ headers, text }) => headers["transfer-encoding"] && text.includes('"type":"session"')));
});
