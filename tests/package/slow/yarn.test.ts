// The tarball under both of Yarn 4's layouts. Its installs are too slow for `make test`.
import assert from "node:assert/strict";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertRefusesForgery, assertWorks, build, ONLINE, tarball, userOf } from "../support/managers.ts";

test("Yarn with Plug'n'Play, also in a fresh clone", async (t) => {
  const user = userOf("yarn", [`forge-telemetry@file:${tarball}`]);
  await assertRefusesForgery(t, user, ".yarnrc.yml", "npmRegistryServer: ");
  assert.equal((await user.run(["wrangler", "--version"], ONLINE)).status, 0);
  await t.test("at first", (t) => assertWorks(t, user, "yarn"));
  assert.ok(!existsSync(join(user.folder, "node_modules/forge-telemetry")));

  rmSync(join(user.folder, ".wrangler"), { recursive: true });
  assert.match(await user.command("wrangler", "deploy", "--dry-run"), /env\.LEDGER/);
});

test("Yarn with node_modules", async (t) => {
  const user = userOf("yarn", [`forge-telemetry@file:${tarball}`], { ".yarnrc.yml": "nodeLinker: node-modules\n" });
  await assertWorks(t, user, "yarn");
  assert.ok(!existsSync(join(user.folder, "node_modules", build.name)));
});
