// Runs the wrangler commands that a deploy needs.
import { spawnSync, type SpawnSyncOptions } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { QUIET_WRANGLER, ROOT } from "../local-service.ts";

export type Credentials = { token: string } | { key: string; email: string };

/** The configuration file and the account that a command acts on. */
export interface Target {
  config: string;
  accountId: string;
}

function spawnWrangler(args: string[], options: SpawnSyncOptions) {
  return spawnSync(process.execPath, [join(ROOT, "node_modules/wrangler/bin/wrangler.js"), ...args], {
    ...options,
    cwd: ROOT,
    encoding: "utf8",
    env: {
      ...process.env,
      ...QUIET_WRANGLER,
      // Printing the banner is what checks for updates.
      WRANGLER_HIDE_BANNER: "true",
      WRANGLER_NO_SKILLS_UPDATE_PROMPTS: "true",
      // Either would send the upload to a Worker other than the stage's.
      CLOUDFLARE_ENV: undefined,
      WRANGLER_CI_OVERRIDE_NAME: undefined,
      // wrangler hands its environment to the build.
      ADMIN_TOKEN: undefined,
      ...options.env,
    },
  });
}

function runWrangler(args: string[], target: Target, options: SpawnSyncOptions): void {
  const env = { ...options.env, CLOUDFLARE_ACCOUNT_ID: target.accountId };
  const { status, error } = spawnWrangler([...args, "--config", target.config], { ...options, env });
  if (status !== 0) throw new Error(`\`wrangler ${args.join(" ")}\` failed; see above.`, { cause: error });
}

/** What wrangler itself would sign in with, such as the token from `wrangler login`. */
export function wranglerCredentials(): Credentials | undefined {
  // Debug lines would be mixed into the JSON.
  const env = { WRANGLER_LOG: "log" };
  const { status, stdout } = spawnWrangler(["auth", "token", "--json"], { env });
  return status === 0 ? (JSON.parse(stdout) as Credentials) : undefined;
}

/** Deploys, and returns wrangler's list of the addresses and schedules that now reach the Worker. */
export function uploadWorker(target: Target): string[] {
  const directory = mkdtempSync(join(tmpdir(), "forge-telemetry-"));
  const output = join(directory, "output.jsonl");
  try {
    runWrangler(["deploy"], target, { stdio: "inherit", env: { WRANGLER_OUTPUT_FILE_PATH: output } });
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
export function putSecret(target: Target, name: string, value: string): void {
  runWrangler(["secret", "put", name], target, { input: value, stdio: ["pipe", "inherit", "inherit"] });
}
