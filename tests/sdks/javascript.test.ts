import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { crash, SDKS, usersFolder } from "./support.ts";

const STORE = `
import { readFileSync } from "node:fs";
export function get(key) { return [globalThis.nothing[key]]; }
export function show(key) { console.log(get(key)); }
export function share(key) { console.warn(get(key)); }
export function decode(key) { console.log([key + "%"].map((text) => [decodeURIComponent(text)])); }
function read(key) { return [readFileSync(key)]; }
export function restore(key) {
  try { read(key); }
  catch (cause) { throw new Error(key, { cause }); }
}
export function call(key, callback) { return [callback()]; }
`;

function folderFor(sdk: string): string {
  const folder = usersFolder({
    "package.json": JSON.stringify({ type: "module", dependencies: { [sdk]: "*", mycli: "*" } }),
    "node_modules/mycli/package.json": JSON.stringify({ name: "mycli", version: "1.2.3", type: "module" }),
    "node_modules/mycli/lib/store.js": STORE,
    "Secretscript.js": `
import process from "node:process";
import * as Sentry from "${sdk}";
import * as store from "mycli/lib/store.js";
const [dsn, way] = process.argv.slice(-2);
Sentry.init({ dsn, release: "mycli/1.2.3", shutdownTimeout: 60000 });
class SecretType extends Error { name = "SecretType"; }
function Secretfunction() { store[way]("Secretmessage", () => { throw new SecretType(); }); }
setTimeout(Secretfunction);
`,
  });
  symlinkSync(join(SDKS, "node_modules/@sentry"), join(folder, "node_modules/@sentry"));
  return folder;
}

const RUNTIMES = { deno: ["run", "--allow-all", "--node-modules-dir=manual"], bun: ["run", "--no-install"] };

for (const [runtime, options] of Object.entries(RUNTIMES)) {
  test(`@sentry/${runtime}`, async (t) => {
    const { clusters, runtimes } = await crash(t, {
      modules: ["mycli"],
      folder: folderFor(`@sentry/${runtime}`),
      commands: [[join(SDKS, "node_modules/.bin", runtime), ...options, "Secretscript.js"]],
      ways: ["show", "share", "decode", "restore", "call"],
      env: { DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" },
    });
    assert.deepEqual(clusters, [
      "1: ENOENT in mycli.lib.store.read",
      "1: Exception in mycli.lib.store.call",
      "1: URIError in mycli.lib.store.decode",
      "2: TypeError in mycli.lib.store.get",
    ]);
    assert.match(runtimes, new RegExp(`^${runtime}-\\d+\\.\\d+$`));
  });
}
