// Finds a Node.js that is new enough for wrangler: this one, or else a copy that is kept off the user's PATH.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { say } from "../output.ts";
import BUILDS from "./builds.json" with { type: "json" };
import type { Build } from "./install.ts";

/** The same folder as in scripts/lib.sh. */
export function cacheFolder(): string {
  const { FORGE_TELEMETRY_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(FORGE_TELEMETRY_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "forge-telemetry"));
}

export function isAtLeast(version: string): boolean {
  return process.versions.node.localeCompare(version, "en", { numeric: true }) >= 0;
}

/** The path of the release that builds.json names, which is downloaded the first time. */
export async function pinnedNode(signal?: AbortSignal): Promise<string> {
  const machine = `${process.platform}-${process.arch}`;
  const build = (BUILDS as Record<string, Build>)[machine];
  if (!build) throw new Error(`there is no build for ${machine}`);
  const path = join(
    cacheFolder(),
    `${build.name}-${build.version}`,
    process.platform === "win32" ? "node.exe" : "node",
  );
  if (!existsSync(path)) {
    say(`Node.js ${process.versions.node} is too old for wrangler. Downloading ${build.version}, once, to ${path}`);
    await (await import("./install.ts")).installNode(build, path, signal);
  }
  return path;
}

export async function nodeOfAtLeast(version: string, signal?: AbortSignal): Promise<string> {
  if (isAtLeast(version)) return process.execPath;
  return pinnedNode(signal).catch((cause: unknown) => {
    throw new Error(`wrangler needs Node.js ${version} or later. Upgrade Node.js, as none could be fetched`, { cause });
  });
}
