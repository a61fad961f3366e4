// `demo`: the service on loopback, filled from a simulated fleet. It uses none of the user's settings or data.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DEMO_VARS, fillWithDemoData } from "../../simulator/demo-data.ts";
import { packagedConfig, writeConfig } from "../config.ts";
import { serveUntilInterrupted } from "../local-service.ts";
import { say, withProgress } from "../output.ts";
import { LOCAL_ADMIN_TOKEN } from "../settings.ts";

const vars = {
  ...DEMO_VARS,
  ADMIN_TOKEN: LOCAL_ADMIN_TOKEN,
  NOTICE: "Simulated data: six weeks of a made-up fleet. No real install sent any of it.",
};

export async function demo({ port }: { port: number }): Promise<void> {
  const storage = await mkdtemp(join(tmpdir(), "forge-telemetry-demo-"));
  try {
    say("Starting the Worker");
    const config = writeConfig(packagedConfig(), storage);
    await serveUntilInterrupted({ config, port, vars, storage }, async ({ url }) => {
      say("Posting simulated records");
      const start = Date.now();
      const elapsed = () => `${Math.round((Date.now() - start) / 1000)} seconds so far`;
      await withProgress(elapsed, fillWithDemoData(url, LOCAL_ADMIN_TOKEN));
      console.log(welcome(url));
    });
  } finally {
    await rm(storage, { recursive: true, force: true, maxRetries: 3 });
  }
}

function welcome(url: string): string {
  return `
forge-telemetry is serving simulated data (Ctrl-C stops it and discards the data)

  Dashboard      ${url}/
  CLI crashes    ${url}/#/clusters?product=mycli
  Ranked feed    ${url}/v1/feed
  A regression   ${url}/v1/feed?status=regressed
  Atom           ${url}/v1/feed/atom.xml
  vibe-tools     ${url}/v1/stats?product=vibe-tools

  One cluster comes from a single install, so it is not published. The admin token, "${LOCAL_ADMIN_TOKEN}", shows it:
  curl -H 'Authorization: Bearer ${LOCAL_ADMIN_TOKEN}' ${url}/v1/admin/clusters
`;
}
