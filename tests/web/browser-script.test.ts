// How scripts/browser.sh chooses among browsers, with stand-ins for them.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { after, test } from "node:test";
import { ROOT } from "../../scripts/root.ts";

const bin = mkdtempSync(join(tmpdir(), "forge-telemetry-browsers-"));
after(() => rmSync(bin, { recursive: true }));

function standIn(name: string, exitCode: number): string {
  writeFileSync(join(bin, name), `#!/bin/sh\nexit ${exitCode}\n`, { mode: 0o755 });
  return join(bin, name);
}

const [broken, onPath, named] = [standIn("chromium", 1), standIn("google-chrome", 0), standIn("my browser", 0)];

function findBrowser(CHROMIUM: string) {
  const env = { ...process.env, CHROMIUM, PATH: bin + delimiter + process.env.PATH };
  return spawnSync(join(ROOT, "scripts/browser.sh"), { env, encoding: "utf8" });
}

test("CHROMIUM wins over PATH", () => {
  assert.equal(findBrowser(named).stdout, `${named}\n`);
});

test("a browser on PATH that does not run is passed over", () => {
  assert.equal(findBrowser("").stdout, `${onPath}\n`);
});

test("a CHROMIUM that does not run is an error, not a reason to use another", () => {
  const { status, stdout, stderr } = findBrowser(broken);
  assert.deepEqual([status, stdout], [1, ""]);
  assert.match(stderr, /CHROMIUM does not name a browser/);
});
