// How wrangler is started.
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { nodeOfAtLeast } from "./node/find.ts";
import { SECRETS } from "./settings.ts";

/** Keeps wrangler from reporting usage, fetching sample data, recording requests or checking for updates. */
export const QUIET_WRANGLER = {
  WRANGLER_SEND_METRICS: "false",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
  X_LOCAL_OBSERVABILITY: "false",
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_NO_SKILLS_UPDATE_PROMPTS: "true",
};

const require = createRequire(import.meta.url);

/** The program and arguments that run `wrangler ...args`. */
export async function wranglerCommand(args: string[], signal?: AbortSignal): Promise<[string, string[]]> {
  const manifest = require.resolve("wrangler/package.json");
  const { engines } = require(manifest) as { engines: { node: string } };
  const node = await nodeOfAtLeast(engines.node.replace(">=", ""), signal);
  return [node, [join(dirname(manifest), "bin/wrangler.js"), ...args]];
}

/** The environment for wrangler, which hands it on to the build. */
export function wranglerEnvironment(): NodeJS.ProcessEnv {
  return {
    ...process.env,
    ...QUIET_WRANGLER,
    // Either would select a Worker other than the one in the configuration.
    CLOUDFLARE_ENV: undefined,
    WRANGLER_CI_OVERRIDE_NAME: undefined,
    ...Object.fromEntries(SECRETS.map((name) => [name, undefined])),
  };
}
