// Runs the Worker under `wrangler dev` on loopback.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ROOT } from "./root.ts";

export { ROOT };

/** Keeps wrangler from reporting usage, fetching sample data or recording requests. */
export const QUIET_WRANGLER = {
  WRANGLER_SEND_METRICS: "false",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
  X_LOCAL_OBSERVABILITY: "false",
  WRANGLER_HIDE_BANNER: "true",
};

const START_TIMEOUT_MS = 300_000;

export interface LocalOptions {
  /** A free port is chosen by default. */
  port?: number;
  vars?: Record<string, string>;
  /** The directory that holds local R2 and the ledger. */
  storage: string;
  /** Show wrangler's warnings and errors. */
  verbose?: boolean;
}

export interface LocalService {
  url: string;
  /** Runs the scheduled handler, which never fires by itself locally. */
  fireCron(): Promise<void>;
  /** Ends wrangler and workerd. */
  stop(signal?: NodeJS.Signals): Promise<void>;
  exited: Promise<unknown>;
}

/** Returns the port if nothing listens on it, or any free port for 0. */
export async function freePort(wanted = 0): Promise<number> {
  const server = createServer().listen(wanted, "127.0.0.1");
  await once(server, "listening").catch(() => {
    throw new Error(`Port ${wanted} is in use. Choose another with PORT=.`);
  });
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

export async function startLocalService(options: LocalOptions): Promise<LocalService> {
  const port = await freePort(options.port);
  const url = `http://127.0.0.1:${port}`;
  const flags = {
    ip: "127.0.0.1",
    port,
    "inspector-port": await freePort(),
    "persist-to": options.storage,
    "log-level": "warn",
    "show-interactive-dev-session": false,
  };
  const child = spawn(
    process.execPath,
    [
      join(ROOT, "node_modules/wrangler/bin/wrangler.js"),
      "dev",
      ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`),
      ...Object.entries(options.vars ?? {}).map(([name, value]) => `--var=${name}:${value}`),
    ],
    // Its own process group, so that one signal reaches workerd too.
    {
      cwd: ROOT,
      env: { ...process.env, ...QUIET_WRANGLER },
      detached: true,
      stdio: options.verbose ? ["ignore", "inherit", "inherit"] : "ignore",
    },
  );
  const exited = once(child, "exit");
  const signalGroup = (signal: NodeJS.Signals): void => {
    try {
      if (child.pid) process.kill(-child.pid, signal);
    } catch {
      // Already gone.
    }
  };
  const stopWithParent = (): void => signalGroup("SIGTERM");
  process.once("exit", stopWithParent);

  const service: LocalService = {
    url,
    exited,
    async fireCron() {
      await (await fetch(`${url}/cdn-cgi/local/scheduled`)).arrayBuffer();
    },
    async stop(signal = "SIGTERM") {
      process.off("exit", stopWithParent);
      signalGroup(signal);
      await exited;
    },
  };

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (child.exitCode === null && Date.now() < deadline) {
    const reply = await fetch(`${url}/v1/schema`, { method: "HEAD", signal: AbortSignal.timeout(2000) }).catch(
      () => undefined,
    );
    if (reply?.ok) return service;
    await sleep(100);
  }
  await service.stop();
  throw new Error("wrangler dev did not start. Run `npx wrangler dev` to see why.");
}

/** Fires the cron every few seconds until the service or this process is stopped. */
export async function serveUntilStopped(service: LocalService): Promise<void> {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, () => void service.stop());
  // A miss is harmless: wrangler restarts the Worker after each rebuild.
  const timer = setInterval(() => service.fireCron().catch(() => undefined), 2000);
  await service.exited;
  clearInterval(timer);
}
