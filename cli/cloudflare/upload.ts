// Runs the build and the wrangler commands that a deploy needs.
import { spawnSync, type SpawnSyncOptions } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { withAbsolutePaths, type ConfigFile } from "../config.ts";
import { wranglerCommand, wranglerEnvironment } from "../wrangler.ts";

export type Credentials = { token: string } | { key: string; email: string };

/** The configuration file and the account that a command acts on. */
export interface Target {
  config: string;
  /** The user's folder, where wrangler runs. */
  folder: string;
  accountId: string;
}

async function spawnWrangler(args: string[], options: SpawnSyncOptions) {
  const env = { ...wranglerEnvironment(), ...options.env };
  return spawnSync(...(await wranglerCommand(args)), { ...options, encoding: "utf8", env });
}

async function runWrangler(args: string[], target: Target, options: SpawnSyncOptions): Promise<void> {
  const env = { ...options.env, CLOUDFLARE_ACCOUNT_ID: target.accountId };
  const { status, error } = await spawnWrangler([...args, "--config", target.config], {
    ...options,
    cwd: target.folder,
    env,
  });
  if (status !== 0) throw new Error(`\`wrangler ${args.join(" ")}\` failed; see above.`, { cause: error });
}

/** Runs the `[build]` command that a checkout has. wrangler would too, but only after the bucket is made. */
export function build(file: ConfigFile): void {
  const { command, cwd } = withAbsolutePaths(file).build ?? {};
  if (!command) return;
  const { status, error } = spawnSync(command, { cwd, shell: true, stdio: "inherit", env: wranglerEnvironment() });
  if (status !== 0) throw new Error(`\`${command}\` failed; see above.`, { cause: error });
}

/** What wrangler itself would sign in with, such as the token from `wrangler login`. */
export async function wranglerCredentials(): Promise<Credentials | undefined> {
  // Debug lines would be mixed into the JSON.
  const env = { WRANGLER_LOG: "log" };
  const { status, stdout } = await spawnWrangler(["auth", "token", "--json"], { env });
  return status === 0 ? (JSON.parse(stdout) as Credentials) : undefined;
}

/** Deploys, and returns wrangler's list of the addresses and schedules that now reach the Worker. */
export async function uploadWorker(target: Target): Promise<string[]> {
  const directory = mkdtempSync(join(tmpdir(), "forge-telemetry-"));
  const output = join(directory, "output.jsonl");
  try {
    await runWrangler(["deploy"], target, { stdio: "inherit", env: { WRANGLER_OUTPUT_FILE_PATH: output } });
    const triggers = readFileSync(output, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line) as { type: string; targets?: string[] })
      .find(({ type }) => type === "deploy")?.targets;
    // Declining one of wrangler's questions exits with 0.
    if (!triggers) throw new Error("The deploy was cancelled.");
    return triggers;
  } finally {
    rmSync(directory, { recursive: true });
  }
}

/** The value goes through standard input, because other users can read a command line. */
export async function putSecret(target: Target, name: string, value: string): Promise<void> {
  await runWrangler(["secret", "put", name], target, { input: value, stdio: ["pipe", "inherit", "inherit"] });
}
