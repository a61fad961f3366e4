// Finds wrangler, and a Node.js that is new enough for it.
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { MANIFEST } from "./package.ts";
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

function installed(name: string) {
  const path = require.resolve(`${name}/package.json`);
  return { folder: dirname(path), ...(require(path) as { bin: Record<string, string>; engines?: { node: string } }) };
}

/** This process's Node.js, or else the package's own: npm installs the one optional dependency that fits the machine. */
function nodeOfAtLeast(version: string): string {
  if (process.versions.node.localeCompare(version, "en", { numeric: true }) >= 0) return process.execPath;
  for (const name of Object.keys(MANIFEST.optionalDependencies)) {
    try {
      const { folder, bin } = installed(name);
      if (bin.node) return join(folder, bin.node);
    } catch {
      // It is for another kind of machine.
    }
  }
  throw new Error(
    `wrangler needs Node.js ${version} or later, and this is ${process.versions.node}. ` +
      "Upgrade Node.js, or run `npm install --include=optional` to get the copy that comes with forge-telemetry.",
  );
}

/** The program and arguments that run `wrangler ...args`. */
export function wranglerCommand(args: string[]): [string, string[]] {
  const { folder, engines } = installed("wrangler");
  const oldest = /\d[\d.]*/.exec(engines?.node ?? "")?.[0] ?? "0";
  return [nodeOfAtLeast(oldest), [join(folder, "bin/wrangler.js"), ...args]];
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
