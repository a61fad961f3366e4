import assert from "node:assert/strict";
import { describe, test } from "node:test";
import type { OpenApi, Schema, Stats } from "../../../web/src/api/documents.ts";
import { grouped, rowsOf } from "../support/reading.ts";
import { site } from "./site.ts";

/** Every `x-stored`, found without following the schema's structure. */
function annotationsOf(schema: unknown): string[] {
  return Array.from(JSON.stringify(schema).matchAll(/"x-stored":("[^"]*")/g), ([, text]) => JSON.parse(text!));
}

describe("what we collect", () => {
  test("lists every field that the schema annotates, in both forms", async (t) => {
    const tab = await site.visit(t, "/what-we-collect");
    const flat = await rowsOf(tab.card("Stored fields"));
    await tab.radio("Nested record").check();
    await tab.load(tab.path);
    const nested = await rowsOf(tab.card("Stored fields"));
    const annotations = annotationsOf(await site.api.get("/v1/schema"));
    assert.deepEqual([...flat, ...nested].map((row) => row[2]).sort(), annotations.sort());
    assert.equal(nested.find(([field]) => field === "content.hash")?.[2], "Not stored");
    assert.ok(nested.some(([field]) => field === "lanes[].duration_ms"));
  });

  test("lists the fields of a vibe-tools event from its own schema", async (t) => {
    const tab = await site.visit(t, "/what-we-collect?product=vibe-tools");
    const event = (await site.api.get<OpenApi>("/v1/openapi.json")).components.schemas.VibeToolsEvent;
    const rows = await rowsOf(tab.card("Stored fields"));
    assert.deepEqual(rows.map((row) => row[2]).sort(), annotationsOf(event).sort());
    assert.equal(rows.find(([field]) => field === "data.errorMessage")?.[2], "Not stored");
  });

  test("says all that a project of crashes keeps", async (t) => {
    const tab = await site.visit(t, "/what-we-collect?product=mycli");
    const shown: string[] = [];
    for (const form of await tab.card("Stored fields").getByRole("radio").all()) {
      await form.check();
      shown.push(...(await rowsOf(tab.card("Stored fields"))).map((row) => row[2]!));
    }
    const schemas = Object.entries((await site.api.get<OpenApi>("/v1/openapi.json")).components.schemas);
    const taken = [schemas.filter(([name]) => name.startsWith("Sentry")), await site.api.get("/v1/schema")];
    assert.deepEqual(shown.sort(), annotationsOf(taken).sort());
    assert.match(
      await tab.page.locator("main").innerText(),
      /runtime is withheld.*26 bits.*The operator sees every cluster/s,
    );
  });

  test("follows the schema when it changes", async (t) => {
    const schema = await site.api.get<Schema>("/v1/schema");
    schema.$defs!.flat!.properties = { added: { description: "A new field.", "x-stored": "Its first letter" } };
    const tab = await site.newTab(t);
    await tab.page.route("**/v1/schema", (route) => route.fulfill({ json: schema }));
    await tab.load("/what-we-collect");
    assert.deepEqual(await rowsOf(tab.card("Stored fields")), [["added", "A new field.", "Its first letter"]]);
  });

  test("shows the live settings, the data's path and how to opt out", async (t) => {
    const tab = await site.visit(t, "/what-we-collect");
    const stats = await tab.received<Stats>("/v1/stats");
    const settings = Object.fromEntries(await rowsOf(tab.card("Live settings")));
    assert.deepEqual([settings.MIN_SOURCES, settings.RETENTION_DAYS, settings.RATE_LIMIT], ["5", "45", "0"]);
    const path = await tab.card("The path of a record").innerText();
    assert.match(path, /expires after 45 days/);
    assert.ok(path.includes(`${grouped(stats.records_deleted)} of ${grouped(stats.records_analyzed)} deleted`));
    assert.match(await tab.card("How to opt out").innerText(), /FORGE_TELEMETRY_ENABLED=false/);

    await tab.load("/what-we-collect?product=vibe-tools");
    assert.match(await tab.card("How to opt out").innerText(), /VIBE_TOOLS_NO_TELEMETRY=1/);
  });
});
