// What `init` writes, and what the commands say about a user's wrangler.toml.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parse } from "smol-toml";
import { adviceOn, checkVars, missingParts } from "../../cli/config-check.ts";
import { packagedConfig, type WranglerConfig } from "../../cli/config.ts";
import { ROOT } from "../../scripts/root.ts";
import { scratchDirectory } from "../e2e/support/storage.ts";

const check = (vars: WranglerConfig["vars"]) => () =>
  checkVars({ path: "wrangler.toml", folder: ".", config: { vars } });

test("init keeps the modules of any language, sessions and a source link", () => {
  const folder = scratchDirectory();
  const modules = ["example.org/notes", "Sample\\Notes", "@acme/cli", "org.example.notes", "Notes::Cli"];
  const source_url = "https://code.example/notes/{version}/{file}?line={line}&$1";
  const flags = ["--project=notes", "--sessions", `--source-url=${source_url}`, "--modules", ...modules];
  execFileSync(process.execPath, [join(ROOT, "cli/main.ts"), "init", folder, ...flags], { stdio: "pipe" });

  const config = parse(readFileSync(join(folder, "wrangler.toml"), "utf8")) as WranglerConfig;
  const written = JSON.parse(JSON.stringify(config.vars?.PROJECTS));
  assert.deepEqual(written, [{ name: "notes", id: 1, modules, source_url, sessions: true }]);
  assert.doesNotThrow(check(config.vars));
  assert.deepEqual([missingParts(config), adviceOn(config)], [[], []]);
});

test("a file from before the CPU limit and the fetch flag still works, and is told of both", () => {
  const old = { ...packagedConfig(), limits: undefined, compatibility_flags: undefined };
  assert.deepEqual(missingParts(old), []);
  assert.match(
    adviceOn(old).join("\n"),
    /^.*`cpu_ms = 300000` under \[limits\].*\n.*"global_fetch_strictly_public".*$/,
  );
  const chosen = { ...old, limits: { cpu_ms: 30_000 }, compatibility_flags: ["global_fetch_private_origin"] };
  assert.deepEqual(adviceOn(chosen), []);
});

test("a variable may take 5 KB, counted in bytes", () => {
  assert.doesNotThrow(check({ NOTICE: "é".repeat(2560) }));
  assert.throws(check({ NOTICE: `${"é".repeat(2560)}.` }), /NOTICE takes 5121 bytes/);
});

test("a project's field that the Worker would refuse stops a deploy, by name", () => {
  assert.throws(check({ PROJECTS: [{ name: "a", sessions: "yes" }] }), /PROJECTS\[0\]\.sessions must be true or false/);
  for (const source_url of ["javascript:{file}", "https://code.example/{line}"]) {
    assert.throws(check({ PROJECTS: [{ name: "a", source_url }] }), /PROJECTS\[0\]\.source_url/);
  }
});

test("set-up leaves a linked node_modules alone, however old its stamp", () => {
  const [checkout, shared] = [scratchDirectory(), scratchDirectory()];
  for (const path of ["scripts", "package.json", "package-lock.json"]) {
    cpSync(join(ROOT, path), join(checkout, path), { recursive: true });
  }
  mkdirSync(join(shared, ".bin"));
  symlinkSync(process.execPath, join(shared, ".bin/node"));
  writeFileSync(join(shared, "another-checkout's"), "");
  symlinkSync(shared, join(checkout, "node_modules"));
  execFileSync(join(checkout, "scripts/setup.sh"), ["npm-packages"]);
  assert.ok(existsSync(join(shared, "another-checkout's")));
});
