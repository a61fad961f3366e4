// Reads an instance's /v1/health.
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { explain, say, warn } from "../output.ts";
import { expectJson, request } from "./http.ts";

const RETRY_MS = 1000;
const ATTEMPTS_PER_REPORT = 10;
const REBUILD_SECONDS = 15 * 60;
const Rebuilding = z.object({ error: z.object({ code: z.literal("rebuilding") }) });
const Status = z.enum(["ok", "degraded", "fatal", "unknown"]);
const Health = z.object({
  status: Status,
  components: z.record(z.string(), z.object({ status: Status, detail: z.string().nullish() })),
});
type Health = z.infer<typeof Health>;

export async function readHealth(url: string): Promise<Health> {
  return expectJson(await request(`${url}/v1/health`), Health, [200, 503]);
}

/** The components that count against the whole. */
export function troubles({ components }: Health): string[] {
  return Object.entries(components)
    .filter(([, { status }]) => status === "degraded" || status === "fatal")
    .map(([name, { status, detail }]) => `${name} is ${status}${detail ? `: ${detail}` : ""}`);
}

/** Throws when the service is fatal. Lesser trouble is a warning, because a deploy may be its cure. */
export async function checkHealth(url: string): Promise<void> {
  const health = await readHealth(url);
  const summary = [`the service is ${health.status}`, ...troubles(health)].join("; ");
  if (health.status === "fatal") throw new Error(summary);
  if (health.status !== "ok") warn(summary);

  const { admin, analysis } = health.components;
  if (admin && admin.status !== "ok") warn("run `forge-telemetry deploy` to set an admin token.");
  // This hides behind an overall `ok`.
  if (analysis?.status === "unknown") {
    warn(
      "the analysis has not run yet, so nothing shows that the cron works. " +
        "A new trigger can take 15 minutes to start; run `forge-telemetry smoke` after that.",
    );
  }
}

/** Retries, since a new address or version takes a while to reach every data centre. */
export async function waitForHealth(url: string, seconds: number): Promise<void> {
  const deadline = Date.now() + seconds * 1000;
  for (let attempt = 1; ; attempt++) {
    try {
      return await checkHealth(url);
    } catch (error) {
      if (Date.now() >= deadline) {
        throw new Error(`${url} is deployed, but not healthy after ${seconds} seconds`, { cause: error });
      }
      if (attempt % ATTEMPTS_PER_REPORT === 0) say(`Still waiting: ${explain(error)}`);
    }
    await sleep(RETRY_MS);
  }
}

/** After an upgrade or a restore, a large ledger answers no read until its index is built again. */
export async function waitOutRebuild(url: string): Promise<void> {
  const isRebuilding = async () => expectJson(await request(`${url}/v1/stats`), Rebuilding, [503]);
  const deadline = Date.now() + REBUILD_SECONDS * 1000;
  // Any other answer is for the checks to judge.
  for (let attempt = 0; Date.now() < deadline && (await isRebuilding().catch(() => false)); attempt++) {
    if (attempt % ATTEMPTS_PER_REPORT === 0) say("Waiting for the service to rebuild its index");
    await sleep(RETRY_MS);
  }
}
