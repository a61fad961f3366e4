// Runs the Worker under `wrangler dev` on loopback.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { COMMAND } from "./package-manager.ts";
import { PACKAGE_ROOT } from "./package.ts";
import { wranglerCommand, wranglerEnvironment } from "./wrangler.ts";

const START_TIMEOUT_MS = 300_000;
export const CRON_SECONDS = 2;

export interface LocalOptions {
  /** wrangler's configuration file. The checkout's own by default. */
  config?: string;
  /** A free port is chosen by default. */
  port?: number;
  vars?: Record<string, string>;
  /** The directory that holds local R2 and the ledger. */
  storage: string;
  /** Show wrangler's warnings and errors, and stay in this process group, so that what ends the group ends wrangler. */
  foreground?: boolean;
  /** Stops the service, even while it is starting. */
  signal?: AbortSignal;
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
  await once(server, "listening").catch((error: NodeJS.ErrnoException) => {
    const trouble = error.code === "EADDRINUSE" ? "is in use" : `cannot be used (${error.code})`;
    throw new Error(`Port ${wanted} ${trouble}. Choose another with --port or PORT=.`);
  });
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

export async function startLocalService(options: LocalOptions): Promise<LocalService> {
  const { config = join(PACKAGE_ROOT, "wrangler.toml"), foreground = false } = options;
  const port = await freePort(options.port);
  const url = `http://127.0.0.1:${port}`;
  const flags = {
    config,
    ip: "127.0.0.1",
    port,
    // With a route in the configuration, wrangler would rewrite each request to that host, and so each link.
    "local-upstream": `127.0.0.1:${port}`,
    "inspector-port": await freePort(),
    "persist-to": options.storage,
    "log-level": "warn",
    "show-interactive-dev-session": false,
  };
  const args = [
    "dev",
    ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`),
    ...Object.entries(options.vars ?? {}).map(([name, value]) => `--var=${name}:${value}`),
  ];
  const command = await wranglerCommand(args, options.signal);
  options.signal?.throwIfAborted();
  const child = spawn(...command, {
    cwd: dirname(config),
    env: wranglerEnvironment(),
    // In a group of its own, even a signal that wrangler cannot pass on reaches workerd.
    detached: !foreground,
    stdio: foreground ? ["ignore", "inherit", "inherit"] : "ignore",
  });
  const exited = once(child, "exit");
  const send = (signal: NodeJS.Signals): void => {
    try {
      if (foreground) child.kill(signal);
      else if (child.pid) process.kill(-child.pid, signal);
    } catch {
      // Already gone.
    }
  };
  const terminate = (): void => send("SIGTERM");
  process.once("exit", terminate);
  options.signal?.addEventListener("abort", terminate);

  const service: LocalService = {
    url,
    exited,
    async fireCron() {
      await (await fetch(`${url}/cdn-cgi/local/scheduled`)).arrayBuffer();
    },
    async stop(signal = "SIGTERM") {
      process.off("exit", terminate);
      send(signal);
      await exited;
    },
  };

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (child.exitCode === null && child.signalCode === null && Date.now() < deadline) {
    const reply = await fetch(`${url}/v1/schema`, { method: "HEAD", signal: AbortSignal.timeout(2000) }).catch(
      () => undefined,
    );
    if (reply?.ok) return service;
    await sleep(100);
  }
  await service.stop();
  const advice = foreground ? "; see above" : `. Run \`${COMMAND} wrangler dev\` to see why`;
  throw new Error(`wrangler dev did not start${advice}.`);
}

/** Starts the service, calls `onReady`, then fires the cron every few seconds until this process is interrupted. */
export async function serveUntilInterrupted(
  options: LocalOptions,
  onReady: (service: LocalService) => Promise<void>,
): Promise<void> {
  const interrupt = new AbortController();
  // Not `once`: under npx, Ctrl-C arrives both from the terminal and from npm.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => interrupt.abort());
  let service: LocalService | undefined;
  let timer: NodeJS.Timeout | undefined;
  try {
    const started = (service = await startLocalService({ ...options, foreground: true, signal: interrupt.signal }));
    await onReady(started);
    // A miss is harmless: wrangler restarts the Worker after each change to its files.
    timer = setInterval(() => started.fireCron().catch(() => undefined), CRON_SECONDS * 1000);
    await started.exited;
    throw new Error("wrangler dev stopped; see above.");
  } catch (error) {
    // A signal to the whole group may end wrangler before this process hears of it.
    await sleep(50);
    if (!interrupt.signal.aborted) throw error;
  } finally {
    clearInterval(timer);
    await service?.stop();
  }
}
