// The tarball under pnpm, and the Node.js that it fetches where the user's is too old.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { downloadPackage } from "../../cli/node/registry.ts";
import { run } from "../e2e/support/processes.ts";
import { scratchDirectory } from "../e2e/support/storage.ts";
import {
  assertRefusesForgery,
  assertWorks,
  bin,
  build,
  cache,
  registryWith,
  tarball,
  tarballPath,
  userOf,
} from "./support/managers.ts";
import { findProgram } from "./support/user.ts";

const pnpm = userOf("pnpm", ["--allow-build=esbuild", "--allow-build=workerd", tarball]);

test("Node.js is fetched once, from the user's registry, and only when theirs is too old", async (t) => {
  const real = readFileSync(await downloadPackage(build.name, build.version, scratchDirectory()));
  const registry = await registryWith(t, new Uint8Array(real));
  writeFileSync(join(pnpm.folder, ".npmrc"), `registry=${registry.url}\n`);
  t.after(() => rmSync(join(pnpm.folder, ".npmrc")));

  const script = join(pnpm.folder, "node_modules/forge-telemetry/bin/forge-telemetry.js");
  const onNewNode = await run([process.execPath, script, "wrangler", "--version"], pnpm.folder, pnpm.env);
  assert.match(onNewNode.stdout, /^4\.\d+/, onNewNode.stderr);
  await pnpm.command("--help");
  assert.deepEqual([registry.asked, readdirSync(cache)], [[], []]);

  for (let use = 0; use < 2; use++) assert.match(await pnpm.command("wrangler", "--version"), /^4\.\d+/);
  assert.deepEqual(registry.asked, [tarballPath]);
});

test("where there is an npm, it does the download, and a forgery is refused all the same", async (t) => {
  const withNpm = scratchDirectory();
  symlinkSync(realpathSync(findProgram("npm")), join(withNpm, "npm"));
  await assertRefusesForgery(t, pnpm, ".npmrc", "registry=", { PATH: [bin, withNpm].join(delimiter) });
});

test("init and dev work, and scripts keep the user's own node", (t) => assertWorks(t, pnpm, "pnpm"));
