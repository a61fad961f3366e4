// Users of pnpm and Yarn 4, on the oldest Node.js that the package supports and with no npm.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "node:test";
import BUILDS from "../../../cli/node/builds.json" with { type: "json" };
import { ROOT } from "../../../scripts/root.ts";
import { serve } from "../../deploy/support/serve.ts";
import { run } from "../../e2e/support/processes.ts";
import { scratchDirectory } from "../../e2e/support/storage.ts";
import { findProgram, npmInstall, User } from "./user.ts";

export const tarball = join(ROOT, "dist", readdirSync(join(ROOT, "dist"))[0]!);
export const build = BUILDS[`${process.platform}-${process.arch}` as keyof typeof BUILDS];
export const tarballPath = `/${build.name}/-/${build.name}-${build.version}.tgz`;

const tools = scratchDirectory();
npmInstall(tools, "pnpm@12.30.1", "@yarnpkg/cli-dist@4.18.1", `${build.name}@20.12.2`);
export const bin = join(tools, "node_modules/.bin");
// pnpm's launchers call these.
for (const name of ["sh", "sed", "dirname", "uname", "readlink"]) symlinkSync(findProgram(name), join(bin, name));
export const cache = scratchDirectory();
/** With the machine's own registry, certificates and caches. */
export const ONLINE = {
  ...process.env,
  PATH: bin,
  NODE_OPTIONS: "",
  FORGE_TELEMETRY_CACHE: cache,
  YARN_NPM_REGISTRY_SERVER: execFileSync("npm", ["config", "get", "registry"], { encoding: "utf8" }).trim(),
};

export function userOf(manager: "pnpm" | "yarn", args: string[], files: Record<string, string> = {}): User {
  const user = new User([join(bin, manager)], { PATH: bin, FORGE_TELEMETRY_CACHE: cache });
  for (const [name, text] of Object.entries(files)) writeFileSync(join(user.folder, name), text);
  execFileSync(join(bin, manager), ["add", ...args], { cwd: user.folder, env: ONLINE, encoding: "utf8" });
  return user;
}

/** A registry that has one package, and the paths that it was asked for. */
export async function registryWith(t: TestContext, content: Uint8Array<ArrayBuffer> | string) {
  const asked: string[] = [];
  const { name, version } = build;
  const server = await serve(({ url }) => {
    const { origin, pathname } = new URL(url);
    asked.push(pathname);
    if (pathname === tarballPath) return new Response(content);
    const versions = { [version]: { name, version, dist: { tarball: origin + tarballPath } } };
    return Response.json({ name, versions, "dist-tags": { latest: version } });
  });
  t.after(server.close);
  return { url: server.url, asked };
}

/** Gives the wrong bytes from the registry that `setting` names in `file`. Nothing of them may be kept. */
export async function assertRefusesForgery(t: TestContext, user: User, file: string, setting: string, env = {}) {
  const [registry, empty] = [await registryWith(t, "not Node.js"), scratchDirectory()];
  writeFileSync(join(user.folder, file), `${setting}${registry.url}\n`);
  const { status, stderr } = await user.run(["wrangler", "--version"], { ...env, FORGE_TELEMETRY_CACHE: empty });
  rmSync(join(user.folder, file));
  assert.equal(status, 1, stderr);
  assert.match(stderr, /error: wrangler needs Node\.js [\d.]+ or later\. Upgrade.*expected checksum/);
  assert.ok(registry.asked.includes(tarballPath));
  assert.deepEqual(readdirSync(empty, { recursive: true }), [`${build.name}-${build.version}`]);
}

export async function assertWorks(t: TestContext, user: User, manager: string): Promise<void> {
  assert.match(await user.command("init", "--project", "forge"), RegExp(`${manager} forge-telemetry wrangler login`));
  await user.assertMainJob(t);
  const node = await run([join(bin, manager), "exec", "node", "--version"], user.folder, user.env);
  assert.equal(node.stdout.trim(), "v20.12.2");
}
