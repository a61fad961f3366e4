// The Worker's settings on a local run.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";

/** What `dev` takes from the environment. docs/operations.md describes each. */
export const SETTINGS = [
  "ADMIN_TOKEN",
  "BATCH_WAIT_MS",
  "CACHE_SECONDS",
  "CLUSTER_DISTANCE",
  "DEFAULT_PRODUCT",
  "GATE_SHARDS",
  "LOCATION_HINT",
  "MIN_SOURCES",
  "NOTICE",
  "PROJECTS",
  "PUBLIC_URL",
  "RATE_LIMIT",
  "RETENTION_DAYS",
  "SOURCES",
  "SOURCE_URL",
  "WEBHOOK_FORMAT",
  "WEBHOOK_SECRET",
  "WEBHOOK_URL",
  "WEBHOOK_WAITING",
];

export const SECRETS = ["ADMIN_TOKEN", "WEBHOOK_SECRET", "WEBHOOK_URL"];

export const LOCAL_ADMIN_TOKEN = "dev";

/** Laid over wrangler.toml, so that one posted record shows up at once. */
const LOCAL_DEFAULTS = { MIN_SOURCES: "1", CACHE_SECONDS: "0", ADMIN_TOKEN: LOCAL_ADMIN_TOKEN };

export interface LocalSettings {
  /** What wrangler must be told, beyond the files that it reads itself. */
  overrides: Record<string, string>;
  /** What the Worker then sees. */
  effective: Record<string, unknown>;
}

/** The environment comes first, then `.dev.vars`, the local defaults and wrangler.toml's `vars`. */
export function localSettings(folder: string, vars: Record<string, unknown> = {}): LocalSettings {
  const path = join(folder, ".dev.vars");
  const devVars = existsSync(path) ? parseEnv(readFileSync(path, "utf8")) : {};
  const overrides = Object.fromEntries(Object.entries(LOCAL_DEFAULTS).filter(([name]) => !(name in devVars)));
  for (const name of SETTINGS) {
    const value = process.env[name];
    if (value) overrides[name] = value;
  }
  return { overrides, effective: { ...vars, ...devVars, ...overrides } };
}
