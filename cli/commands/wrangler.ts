// `wrangler`: the package's own wrangler, whatever the package manager and the user's Node.js.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { linkPackage } from "../package-link.ts";
import { QUIET_WRANGLER, wranglerCommand } from "../wrangler.ts";

export async function wrangler(args: string[]): Promise<void> {
  linkPackage(".");
  const child = spawn(...(await wranglerCommand(args)), {
    stdio: "inherit",
    env: { ...QUIET_WRANGLER, ...process.env },
  });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => child.kill(signal));
  await once(child, "exit");
  process.exitCode = child.signalCode ? 128 + constants.signals[child.signalCode] : (child.exitCode ?? 1);
}
