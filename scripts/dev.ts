// `make dev`: the service on loopback, set up so that one posted record shows up.
import { join } from "node:path";
import { ROOT, serveUntilStopped, startLocalService } from "./local-service.ts";

const vars: Record<string, string> = { MIN_SOURCES: "1", CACHE_SECONDS: "0", ADMIN_TOKEN: "dev" };
for (const name of [
  ...Object.keys(vars),
  "RATE_LIMIT",
  "CLUSTER_DISTANCE",
  "RETENTION_DAYS",
  "GATE_SHARDS",
  "NOTICE",
]) {
  const value = process.env[name];
  if (value) vars[name] = value;
}

try {
  const port = Number(process.env.PORT ?? 8787);
  const service = await startLocalService({ port, vars, storage: join(ROOT, ".wrangler/state"), verbose: true });
  console.log(`
forge-telemetry is serving on ${service.url} (Ctrl-C stops it)

  MIN_SOURCES=${vars.MIN_SOURCES}: that many sources publish a cluster. A deployed service waits for 5.
  The cron fires every 2 seconds. Data is kept in .wrangler/state.
  The admin token is ${process.env.ADMIN_TOKEN ? "your ADMIN_TOKEN" : '"dev"'}.

  curl --data-binary @schema/examples/flat-record.json ${service.url}/v1/ingest
  curl ${service.url}/v1/feed
`);
  await serveUntilStopped(service);
} catch (error) {
  console.error(`error: ${error instanceof Error ? error.message : String(error)}`);
  process.exitCode = 1;
}
