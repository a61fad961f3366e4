// A stage's names and wrangler configuration, derived from wrangler.toml.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { requireConfig, withAbsolutePaths, writeConfig, type ConfigFile, type WranglerConfig } from "../config.ts";
import { UsageError } from "../output.ts";

export const PROD = "prod";
const STAGE_NAME = /^[a-z0-9]([a-z0-9-]{0,30}[a-z0-9])?$/;
/** The limit of a bucket's name, and of a Worker's on workers.dev. */
const LONGEST_NAME = 63;

export interface Stage {
  name: string;
  worker: string;
  bucket: string;
  jurisdiction?: string;
  config: WranglerConfig;
  /** What the stage was derived from. */
  source: ConfigFile;
}

export function readStage(name = "", configPath?: string): Stage {
  if (!name) throw new UsageError("STAGE is missing. Name one, such as --stage staging or STAGE=pr-42.");
  if (!STAGE_NAME.test(name)) {
    throw new UsageError(
      `STAGE=${JSON.stringify(name)} is not a stage name. ` +
        "Use 1 to 32 lower-case letters, digits and inner hyphens, such as staging or pr-42.",
    );
  }
  const source = requireConfig(configPath);
  const config = name === PROD ? source.config : deriveConfig(withAbsolutePaths(source), name);
  const { bucket_name: bucket, jurisdiction } = config.r2_buckets?.find(({ binding }) => binding === "RECORDS") ?? {};
  if (!config.name || !bucket) {
    throw new UsageError(`${source.path} needs a name, and a bucket_name for the RECORDS binding.`);
  }
  const tooLong = [bucket, config.name].find(({ length }) => length > LONGEST_NAME);
  if (tooLong) {
    throw new UsageError(`${tooLong} is over ${LONGEST_NAME} characters. Shorten STAGE, or the name in wrangler.toml.`);
  }
  return { name, worker: config.name, bucket, jurisdiction, config, source };
}

function deriveConfig(base: WranglerConfig, stage: string): WranglerConfig {
  const suffixed = (name?: string) => name && `${name}-${stage}`;
  return {
    ...base,
    name: suffixed(base.name),
    r2_buckets: base.r2_buckets?.map((bucket) => ({ ...bucket, bucket_name: suffixed(bucket.bucket_name) })),
    // Outside a terminal, wrangler would move prod's domains to this stage without asking.
    route: undefined,
    routes: undefined,
    workers_dev: true,
    env: undefined,
    // That address is prod's.
    vars: Object.fromEntries(Object.entries(base.vars ?? {}).filter(([name]) => name !== "PUBLIC_URL")),
  };
}

function folderOf({ source, name }: Stage): string {
  return join(source.folder, ".wrangler/stages", name);
}

/** Returns the file to give wrangler. For prod that is wrangler.toml, as in a plain `wrangler deploy`. */
export function writeStageConfig(stage: Stage): string {
  return stage.name === PROD ? stage.source.path : writeConfig(stage.config, folderOf(stage));
}

export function rememberUrl(stage: Stage, url: string): void {
  mkdirSync(folderOf(stage), { recursive: true });
  writeFileSync(join(folderOf(stage), "url"), url);
}

/** Where the last deploy from this folder put the stage, or else its PUBLIC_URL. */
export function knownUrl(stage: Stage): string | undefined {
  const path = join(folderOf(stage), "url");
  if (existsSync(path)) return readFileSync(path, "utf8");
  const configured = stage.config.vars?.PUBLIC_URL;
  return typeof configured === "string" ? configured : undefined;
}

export function forgetStage(stage: Stage): void {
  rmSync(folderOf(stage), { recursive: true, force: true });
}
