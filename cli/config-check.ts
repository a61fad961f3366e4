// Compares a user's wrangler.toml with what this release needs, since an upgrade never edits their file.
import { existsSync } from "node:fs";
import { stringify } from "smol-toml";
import { packagedConfig, withAbsolutePaths, type ConfigFile, type WranglerConfig } from "./config.ts";
import { UsageError, warn } from "./output.ts";
import { MANIFEST } from "./package.ts";
import { readProjects } from "./projects.ts";
import { SECRETS } from "./settings.ts";

/** The entries of `needed` that have no namesake in `present`. */
function absent<T>(needed: T[] = [], present: T[] = [], name: (entry: T) => unknown): T[] {
  return needed.filter((entry) => !present.some((other) => name(other) === name(entry)));
}

/** The TOML that `config` lacks. */
export function missingParts(config: WranglerConfig, needed = packagedConfig()): string[] {
  const buckets = absent(needed.r2_buckets, config.r2_buckets, ({ binding }) => binding);
  const objects = absent(needed.durable_objects?.bindings, config.durable_objects?.bindings, ({ name }) => name);
  const migrations = absent(needed.migrations, config.migrations, ({ tag }) => tag);
  const parts: object[] = [
    ...buckets.map((bucket) => ({ r2_buckets: [bucket] })),
    ...objects.map((binding) => ({ durable_objects: { bindings: [binding] } })),
    ...migrations.map((migration) => ({ migrations: [migration] })),
  ];
  const { binding, run_worker_first } = needed.assets ?? {};
  const routes = config.assets?.run_worker_first;
  const isRouted = routes === true || absent(run_worker_first as string[], routes || [], String).length === 0;
  if (!isRouted || config.assets?.binding !== binding) parts.push({ assets: { binding, run_worker_first } });
  return parts.map((part) => stringify(part).trim());
}

export function checkConfig(file: ConfigFile): void {
  const { main, assets, build } = withAbsolutePaths(file);
  const lost = build?.command ? undefined : [main, assets?.directory].find((path) => path && !existsSync(path));
  if (lost) throw new UsageError(`${file.path} points to ${lost}, which is not there. Run \`npm install\`.`);

  const parts = missingParts(file.config);
  if (parts.length > 0) {
    throw new UsageError(`Release ${MANIFEST.version} needs this in ${file.path}:\n\n${parts.join("\n\n")}`);
  }
  if (!file.config.triggers?.crons?.length) {
    warn(`${file.path} has no [triggers] crons, so a deployed service analyses nothing.`);
  }
}

/** What a local run can live with, and a deployed service must not. */
export function checkVars({ path, config }: ConfigFile): void {
  const secret = SECRETS.find((name) => config.vars?.[name]);
  if (secret) {
    throw new UsageError(
      `${secret} is a secret. Take it out of ${path}, deploy, then run \`npx wrangler secret put ${secret}\`.`,
    );
  }
  // The Worker would leave the entry out, and answer that project's crashes with 404.
  const { problems } = readProjects(config.vars?.PROJECTS);
  if (problems.length > 0) throw new UsageError(`In ${path}, ${problems.join("; ")}.`);
}
