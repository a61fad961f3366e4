import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { buildSync } from "esbuild";
import { ROOT } from "../../scripts/root.ts";
import { writeFiles } from "../e2e/support/processes.ts";
import { receiverFor } from "../e2e/support/receiver.ts";
import { httpsServerFor } from "./support/cases/network.ts";
import { conformance } from "./support/conformance.ts";
import { execute, nodeProgram } from "./support/programs.ts";
import { sameQuestionInBrowser } from "./support/same-question.ts";
import { sameClusterAsSentry } from "./support/same-cluster.ts";
import { assertScrubbed, itemsIn, secretFolder, User } from "./support/user.ts";

const program = nodeProgram(secretFolder());
const node = process.execPath;
const raisedIn = (received) => itemsIn(received, "event").map((event) => event.exception.values[0]);

conformance(program, "TypeError in mycli.lib.config.load");

sameClusterAsSentry("Node", program, {
  crash: "TypeError in mycli.lib.config.load",
  caught: "SyntaxError in mycli.lib.config.parse",
  background: "TypeError in mycli.lib.config.load",
  raised: "BadProfile in mycli.lib.config.raised",
  wrapped: "TypeError in mycli.lib.config.load",
  grouped: "SyntaxError in mycli.lib.config.parse",
  anonymous: "TypeError in mycli.lib.config.anonymous",
  missing: "ENOENT in mycli.lib.config.missing",
  overflow: "RangeError in mycli.lib.config.descend",
});

cpSync(join(program.folder, "node_modules/mycli"), join(program.folder, "mycli"), { recursive: true });
sameClusterAsSentry(
  "outside node_modules",
  { ...program, mycli: [node, "mycli/cli.js"] },
  { crash: "TypeError in mycli.lib.config.load" },
);

sameQuestionInBrowser(program, "crash background raised wrapped grouped anonymous missing");

test("a name made from the user's text, a stack in a message and a thrown string are not sent", async (t) => {
  const { url, received } = await receiverFor(t);
  const user = new User(program, url, { ENABLED: "yes" });
  for (const scenario of ["computed", "quoting", "text"]) await user.run(scenario);
  const found = raisedIn(received).map(({ type, stacktrace }) => [type, ...stacktrace.frames.map((it) => it.function)]);
  assert.deepEqual(found, [["TypeError", "main", "computed", "?", "load"], ["Error", "main", "quoting"], ["other"]]);
  assertScrubbed(received);
});

test("a dependency's type is sent, and that of an installed host is not", async (t) => {
  const { url, received } = await receiverFor(t);
  const user = new User(program, url, { ENABLED: "yes" });
  cpSync(join(program.folder, "Secrethost.mjs"), join(program.folder, "node_modules/secret-host/cli.mjs"));
  await user.execute([node, "node_modules/secret-host/cli.mjs", "through"]);
  writeFiles(program.folder, {
    "node_modules/parser/index.mjs": `export const parse = () => { throw Object.assign(Error(), { name: "BadText" }); };`,
    "Secretscript.mjs": `
import { start } from "mycli";
import { call } from "mycli/lib/config.js";
import { parse } from "parser/index.mjs";
await start();
call(parse);`,
  });
  await user.execute([node, "Secretscript.mjs"]);
  const types = raisedIn(received).map(({ type }) => type);
  assert.deepEqual(types, ["other", "BadText"]);
});

test("an error that is reported and thrown again counts once", async (t) => {
  const { url, received } = await receiverFor(t);
  assert.equal((await new User(program, url, { ENABLED: "yes" }).run("twice")).status, 1);
  assert.equal(raisedIn(received).length, 1);
});

test("it works from CommonJS, and from a minified bundle in either format", async (t) => {
  const { url, received } = await receiverFor(t);
  const user = new User(program, url, { ENABLED: "yes" });
  const folder = join(program.folder, "mycli");
  writeFiles(folder, {
    "old.cjs": `
const { Reporter } = require("forge-telemetry-reporter");
new Reporter({ dsn: process.env.DSN, release: process.env.RELEASE, enabled: true }).install();
null.length;`,
  });
  await user.execute([node, "mycli/old.cjs"]);
  for (const [format, file] of Object.entries({ esm: "dist/cli.mjs", cjs: "dist/cli.cjs" })) {
    const bundling = { bundle: true, minify: true, keepNames: true, platform: "node", external: ["@sentry/node"] };
    buildSync({ ...bundling, format, entryPoints: [join(folder, "cli.js")], outfile: join(folder, file) });
    await user.execute([node, join(folder, file), "crash", "Secretargument"]);
  }
  const modules = raisedIn(received).map(({ stacktrace }) => stacktrace.frames[0].module);
  assert.deepEqual(modules, ["mycli:old", "mycli.dist:cli", "mycli.dist:cli"]);
});

test("its types are found from both module formats", () => {
  const source = `import { Reporter } from "forge-telemetry-reporter";
const sent: Promise<void> = new Reporter({ dsn: "", release: "" }).install().report(null);
// @ts-expect-error
new Reporter({ dsn: "" });`;
  writeFiles(program.folder, { "typed.mts": source, "typed.cts": source });
  const options = ["--noEmit", "--strict", "--module", "nodenext", "--lib", "es2020", "--skipLibCheck"];
  execute(program.folder, node, join(ROOT, "node_modules/typescript/bin/tsc"), ...options, "typed.mts", "typed.cts");
});

test("the host's Sentry client and the reporter each get their own event", async (t) => {
  const [ours, theirs] = [await receiverFor(t), await receiverFor(t)];
  const HOST_DSN = `${theirs.url.replace("//", "//public@")}/1`;
  await new User(program, ours.url, { ENABLED: "yes", HOST_DSN }).execute([...program.host, "through"]);
  assertScrubbed(ours.received);
  assert.equal(raisedIn(theirs.received)[0].value, "Secretmessage");
  assert.doesNotMatch(JSON.stringify(ours.received.map(({ headers }) => headers)), /sentry|baggage/);
  assert.ok(theirs.received.every(({ text }) => !text.includes(ours.url)));
});

test("it sends over HTTPS to a certificate that is trusted", async (t) => {
  const { url, seen, trusting } = await httpsServerFor(t);
  await new User(program, url, { ENABLED: "yes", ...trusting }).run("crash");
  assert.equal(seen.requests, 2);
});
