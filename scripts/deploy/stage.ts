// A stage's names and wrangler configuration, derived from wrangler.toml.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { parse } from "smol-toml";
import type { Unstable_RawConfig } from "wrangler";
import { ROOT } from "../root.ts";

export const PROD = "prod";
const BASE_CONFIG = join(ROOT, "wrangler.toml");
// The length keeps the bucket's name under R2's 63 characters.
const STAGE_NAME = /^[a-z0-9]([a-z0-9-]{0,30}[a-z0-9])?$/;

export interface Stage {
  name: string;
  worker: string;
  bucket: string;
  jurisdiction?: string;
  config: Unstable_RawConfig;
}

export function readStage(name = ""): Stage {
  if (!name) throw new Error("STAGE is missing. Name one, such as STAGE=staging or STAGE=pr-42.");
  if (!STAGE_NAME.test(name)) {
    throw new Error(
      `STAGE=${JSON.stringify(name)} is not a stage name. ` +
        "Use 1 to 32 lower-case letters, digits and inner hyphens, such as staging or pr-42.",
    );
  }
  const base = parse(readFileSync(BASE_CONFIG, "utf8")) as Unstable_RawConfig;
  const config = name === PROD ? base : deriveConfig(base, name);
  const records = config.r2_buckets?.find(({ binding }) => binding === "RECORDS");
  if (!config.name || !records?.bucket_name) {
    throw new Error("wrangler.toml needs a name, and a bucket_name for the RECORDS binding.");
  }
  return { name, worker: config.name, bucket: records.bucket_name, jurisdiction: records.jurisdiction, config };
}

function deriveConfig(base: Unstable_RawConfig, stage: string): Unstable_RawConfig {
  const suffixed = (name?: string) => name && `${name}-${stage}`;
  // The derived file is not beside wrangler.toml, so its paths cannot stay relative.
  const absolute = (path?: string) => path && resolve(ROOT, path);
  return {
    ...base,
    name: suffixed(base.name),
    r2_buckets: base.r2_buckets?.map((bucket) => ({ ...bucket, bucket_name: suffixed(bucket.bucket_name) })),
    // Outside a terminal, wrangler would move prod's domains to this stage without asking.
    route: undefined,
    routes: undefined,
    workers_dev: true,
    env: undefined,
    main: absolute(base.main),
    assets: base.assets && { ...base.assets, directory: absolute(base.assets.directory) },
    build: base.build && { ...base.build, cwd: absolute(base.build.cwd ?? ".") },
  };
}

/** Returns the file to give wrangler. For prod that is wrangler.toml, as in a plain `wrangler deploy`. */
export function writeConfig(stage: Stage): string {
  if (stage.name === PROD) return BASE_CONFIG;
  const path = join(ROOT, ".wrangler/stages", stage.name, "wrangler.json");
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, JSON.stringify(stage.config, null, 2));
  return path;
}
