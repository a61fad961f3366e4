// Downloads a package from the registry that the user's package manager is set up for.
import { execFile } from "node:child_process";
import { existsSync, realpathSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import { packageManager } from "../package-manager.ts";

const REGISTRY_SETTINGS = { yarn: "npmRegistryServer", pnpm: "registry" };

/** Returns the path of the tarball, in `folder`. */
export async function downloadPackage(name: string, version: string, folder: string, signal?: AbortSignal) {
  const fileName = `${name}-${version}.tgz`;
  const registry = await registryOfYarnOrPnpm();
  const npm = findNpm();
  if (npm) {
    // npm goes first, because it knows the user's proxy, certificates and sign-in.
    const flags = [`--pack-destination=${folder}`, "--loglevel=error", "--ignore-scripts", "--no-dry-run"];
    if (registry) flags.push(`--registry=${registry}`);
    await output([process.execPath, npm, "pack", `${name}@${version}`, ...flags], signal);
  } else if (registry) {
    const response = await fetch(`${registry.replace(/\/$/, "")}/${name}/-/${fileName}`, { signal });
    if (!response.ok) throw new Error(`the registry answered ${response.status} for ${fileName}`);
    writeFileSync(join(folder, fileName), Buffer.from(await response.arrayBuffer()));
  } else {
    throw new Error("there is no npm to download it with, and neither pnpm nor Yarn started this command");
  }
  return join(folder, fileName);
}

/** These two have settings of their own, which npm does not read. */
async function registryOfYarnOrPnpm(): Promise<string | undefined> {
  const manager = packageManager();
  if (manager === "npm") return undefined;
  const path = process.env.npm_execpath ?? manager;
  const program = /\.[cm]?js$/.test(path) ? [process.execPath, path] : [path];
  // Yarn 1 has no such setting, and reads npm's.
  const answer = await output([...program, "config", "get", REGISTRY_SETTINGS[manager]]).catch(() => "");
  return /^https?:\/\/\S+$/m.exec(answer)?.[0];
}

/** npm's script, which unlike its Windows wrapper needs no shell. */
function findNpm(): string | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter).filter(Boolean), dirname(process.execPath)];
  return folders
    .flatMap((folder) => [join(folder, "npm"), join(folder, "node_modules/npm/bin/npm-cli.js")])
    .filter((path) => existsSync(path))
    .map((path) => realpathSync(path))
    .find((path) => path.endsWith("npm-cli.js"));
}

async function output([program = "", ...args]: string[], signal?: AbortSignal): Promise<string> {
  // What `npx --offline` was told is about finding this command. An .npmrc that says the same still holds.
  const env = { ...process.env, npm_config_offline: undefined };
  try {
    return (await promisify(execFile)(program, args, { env, signal })).stdout;
  } catch (error) {
    // eslint-disable-next-line preserve-caught-error -- Its message is the command line, where a registry may have a password.
    throw new Error((error as { stderr?: string }).stderr?.trim() || `${program} failed`);
  }
}
