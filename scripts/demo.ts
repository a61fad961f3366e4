// `make demo`: the service on loopback, filled from a simulated fleet.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { serveUntilStopped, startLocalService, type LocalService } from "./local-service.ts";
import { fillWithDemoData } from "../simulator/demo-data.ts";

const vars = {
  RATE_LIMIT: "0",
  CACHE_SECONDS: "0",
  ADMIN_TOKEN: "dev",
  NOTICE: "Simulated data: six weeks of a made-up fleet. No real install sent any of it.",
};

const storage = await mkdtemp(join(tmpdir(), "forge-telemetry-demo-"));
let service: LocalService | undefined;
let interrupted = false;
// wrangler has its own process group, so a signal during start-up or filling would otherwise leave it running.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.once(signal, () => {
    interrupted = true;
    void service?.stop();
  });
}

try {
  service = await startLocalService({ port: Number(process.env.PORT ?? 8787), vars, storage, verbose: true });
  if (!interrupted) {
    console.log("Posting six weeks of simulated records");
    await fillWithDemoData(service.url, vars.ADMIN_TOKEN);
    console.log(`
forge-telemetry is serving simulated data (Ctrl-C stops it and discards the data)

  Dashboard      ${service.url}/
  Ranked feed    ${service.url}/v1/feed
  A regression   ${service.url}/v1/feed?status=regressed
  Atom           ${service.url}/v1/feed/atom.xml
  vibe-tools     ${service.url}/v1/stats?product=vibe-tools

  One cluster comes from a single install, so it is not published. The admin token, "${vars.ADMIN_TOKEN}", shows it:
  curl -H 'Authorization: Bearer ${vars.ADMIN_TOKEN}' ${service.url}/v1/admin/clusters
`);
    await serveUntilStopped(service);
  }
} catch (error) {
  if (!interrupted) {
    console.error(`error: ${error instanceof Error ? error.message : String(error)}`);
    process.exitCode = 1;
  }
} finally {
  await service?.stop();
  await rm(storage, { recursive: true, force: true, maxRetries: 3 });
}
