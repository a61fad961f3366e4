// Reads an instance's /v1/health.
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { expectJson, request } from "./instance.ts";

const RETRY_MS = 1000;
const Status = z.enum(["ok", "degraded", "fatal", "unknown"]);
const Health = z.object({
  status: Status,
  components: z.record(z.string(), z.object({ status: Status, detail: z.string().nullish() })),
});

/** Throws when the service is fatal. Lesser trouble is a warning, because a deploy may be its cure. */
export async function checkHealth(url: string): Promise<void> {
  const health = expectJson(await request(`${url}/v1/health`), Health, [200, 503]);
  if (health.status === "ok") return;
  const causes = Object.entries(health.components)
    .filter(([, { status }]) => status !== "ok")
    .map(([name, { status, detail }]) => `; ${name} is ${status}${detail ? `: ${detail}` : ""}`);
  const summary = `the service is ${health.status}${causes.join("")}`;
  if (health.status === "fatal") throw new Error(summary);
  console.error(`warning: ${summary}`);
}

/** Retries, since a new address or version takes a while to reach every data centre. */
export async function waitForHealth(url: string, seconds: number): Promise<void> {
  const deadline = Date.now() + seconds * 1000;
  for (;;) {
    try {
      return await checkHealth(url);
    } catch (error) {
      if (Date.now() >= deadline) {
        throw new Error(`${url} is deployed, but not healthy after ${seconds} seconds`, { cause: error });
      }
    }
    await sleep(RETRY_MS);
  }
}
