// What the SDKs of each language really send, from tests/fixtures/envelopes/, through the Wasm.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT } from "../../scripts/root.ts";
import { envelope, javaCrashEvent } from "../../simulator/crashes.ts";
import { Random } from "../../simulator/random.ts";
import { assertOk } from "./support/api.ts";
import { publicDocuments } from "./support/routes.ts";
import { bucketContents, filesUnder, search } from "./support/search.ts";
import { workerFor } from "./support/worker.ts";

interface Case {
  case: string;
  modules: string[];
  bugs: { events: string[]; type: string | null; function: string | null }[];
  ignored: string[];
  never: string[];
}

const MARKER = "Zqmarker";
/** What tells one crash from another. All other text is replaced by the marker. */
const IDENTITY = /^(platform|level|type|module|package|function|abs_path|filename|context_line)$/;

const fixture = (name: string) => readFileSync(join(ROOT, "tests/fixtures/envelopes", name), "utf8");
const CASES: Case[] = JSON.parse(fixture("cases.json"));
const nameOf = (it: Case) => it.case.replaceAll(".", "-");

function marked(file: string): string {
  const text = file.endsWith(".json") ? fixture(file) : fixture(file).split("\n")[2]!;
  const event = JSON.parse(text.replaceAll("marisol", MARKER), (name, value) => {
    if (name === "event_id") return undefined;
    if (typeof value === "string") return IDENTITY.test(name) || /pipe/i.test(value) ? value : `${value} ${MARKER}`;
    return value?.constructor === Object ? { ...value, [MARKER]: MARKER } : value;
  });
  return envelope([event]);
}

test("each bug is one cluster, and nothing of the user's is stored or served", async (t) => {
  const projects = CASES.map((it, id) => ({ name: nameOf(it), id, modules: it.modules }));
  const worker = await workerFor(t, { PROJECTS: JSON.stringify(projects) });
  const replies = new Map<string, string>();
  for (const [id, { bugs, ignored }] of CASES.entries()) {
    for (const file of [...bugs.flatMap(({ events }) => events), ...ignored]) {
      const sent = {
        [file.endsWith(".json") ? "store/" : "envelope/"]: fixture(file),
        "envelope/?marked": marked(file),
      };
      for (const [route, body] of Object.entries(sent)) {
        replies.set(file + route, assertOk(await worker.send(`/api/${id}/${route}`, { method: "POST", body })).text);
      }
    }
  }
  const markers = [MARKER, ...new Set(CASES.flatMap(({ never }) => never))];
  assert.deepEqual(search(await bucketContents(worker), markers), []);
  await worker.fireCron();
  const served = await publicDocuments(worker);
  served.set("export", (await worker.admin("GET", "export")).text).set("log", worker.logs.join());
  assert.deepEqual(search(new Map([...replies, ...served, ...filesUnder(worker.storage)]), markers), []);

  for (const it of CASES) {
    const clusters = (await worker.clusters(nameOf(it))).map(({ title, record_count }) => `${record_count} ${title}`);
    assert.equal(clusters.length, it.bugs.length, `${it.case}: ${clusters}`);
    for (const bug of it.bugs) {
      const place = bug.function ? ` in .*${bug.function}` : "";
      const expected = new RegExp(`^${2 * bug.events.length} ${bug.type ?? "\\S+"}${place}$`);
      assert.equal(clusters.filter((cluster) => expected.test(cluster)).length, 1, `${expected} in ${clusters}`);
    }
  }
});

test("the simulator's Java crashes keep the JDK's types, although their frames name files", async (t) => {
  const worker = await workerFor(t, { PROJECTS: JSON.stringify([{ name: "app", id: 1, modules: ["org.sample"] }]) });
  const frames = ["java.lang.Integer:parseInt", "org.sample.Reader:lambda$read$0", "org.sample.Reader:read"];
  const origin = { time: Date.now(), release: "1.0.0", install: 0 };
  const event = javaCrashEvent(new Random(1), { type: "java.lang.NumberFormatException", frames }, origin);
  assertOk(await worker.send("/api/1/envelope/", { method: "POST", body: envelope([event]) }));
  await worker.fireCron();
  assert.deepEqual(
    (await worker.clusters("app")).map(({ title }) => title),
    ["NumberFormatException in org.sample.Reader.read"],
  );
});
