// Compares a user's wrangler.toml with what this release needs, since an upgrade never edits their file.
import { existsSync } from "node:fs";
import { stringify } from "smol-toml";
import { packagedConfig, withAbsolutePaths, type ConfigFile, type WranglerConfig } from "./config.ts";
import { UsageError, warn } from "./output.ts";
import { COMMAND } from "./package-manager.ts";
import { MANIFEST } from "./package.ts";
import { readProjects } from "./projects.ts";
import { SECRETS } from "./settings.ts";

/** Cloudflare's limit on one variable. A local run has none. */
const MAX_VARIABLE_BYTES = 5 * 1024;
/** The second is the default, said on purpose. */
const ZONE_FLAGS = ["global_fetch_strictly_public", "global_fetch_private_origin"];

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
  if (lost) throw new UsageError(`${file.path} points to ${lost}, which is not there. Install the package.`);

  const parts = missingParts(file.config);
  if (parts.length > 0) {
    throw new UsageError(`Release ${MANIFEST.version} needs this in ${file.path}:\n\n${parts.join("\n\n")}`);
  }
  for (const advice of adviceOn(file.config)) warn(`${file.path} ${advice}`);
}

/** What the service starts without, and then does worse. */
export function adviceOn(config: WranglerConfig, needed = packagedConfig()): string[] {
  const advice = [];
  if (!config.triggers?.crons?.length) advice.push("has no [triggers] crons, so a deployed service analyses nothing.");
  if (config.limits?.cpu_ms === undefined) {
    advice.push(
      "sets no CPU limit, so a large snapshot or restore may be cut off after 30 seconds. " +
        `On Workers Paid, add \`cpu_ms = ${needed.limits?.cpu_ms}\` under [limits].`,
    );
  }
  if (!config.compatibility_flags?.some((flag) => ZONE_FLAGS.includes(flag))) {
    advice.push(
      "sends webhooks past any Worker on a route of its own zone. " +
        `Add "${ZONE_FLAGS[0]}" to compatibility_flags, above the first table.`,
    );
  }
  return advice;
}

/** What a local run can live with, and a deployed service must not. */
export function checkVars({ path, config }: ConfigFile): void {
  const secret = SECRETS.find((name) => config.vars?.[name]);
  if (secret) {
    throw new UsageError(
      `${secret} is a secret. Take it out of ${path}, deploy, then run \`${COMMAND} wrangler secret put ${secret}\`.`,
    );
  }
  for (const [name, value] of Object.entries(config.vars ?? {})) {
    const bytes = Buffer.byteLength(typeof value === "string" ? value : JSON.stringify(value));
    if (bytes > MAX_VARIABLE_BYTES) {
      const advice = name === "PROJECTS" ? "Shorten it, or move some projects to a second service" : "Shorten it";
      throw new UsageError(
        `In ${path}, ${name} takes ${bytes} bytes, and Cloudflare allows a variable ${MAX_VARIABLE_BYTES}. ${advice}.`,
      );
    }
  }
  // The Worker would leave the entry out, and answer that project's crashes with 503.
  const { problems } = readProjects(config.vars?.PROJECTS);
  if (problems.length > 0) throw new UsageError(`In ${path}, ${problems.join("; ")}.`);
}
