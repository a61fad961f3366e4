// The overview of a service that has analysed nothing yet.
import type { Settings, Stats } from "../../api/documents.ts";
import { h } from "../../dom.ts";
import { plural } from "../../format.ts";
import { FORGE, type Product } from "../../product.ts";
import { codeBlock } from "../../ui/code-block.ts";
import { button } from "../../ui/controls.ts";
import { card } from "../../ui/layout.ts";
import { reloadView } from "../view.ts";

function sampleCommand(product: Product): string {
  const timestamp = new Date().toISOString();
  const record = {
    record_id: "00000000-0000-4000-8000-000000000001",
    timestamp,
    forge_version: "0.4.1",
    deployment_id: "0".repeat(64),
    content_type: "diff",
    content_length_bucket: "medium",
    failure_class: "oscillation",
  };
  const data = {
    eventName: "command_executed",
    userId: "sample",
    sessionId: "sample",
    timestamp,
    toolVersion: "0.63.0",
    command: "repo",
    hasError: true,
  };
  const [path, body] = product === FORGE ? ["/v1/ingest", record] : ["/api/pipeline", { data }];
  return `curl ${location.origin}${path} -d '${JSON.stringify(body, null, 2)}'`;
}

export function firstSteps(stats: Stats, settings: Settings, product: Product): HTMLElement {
  const action = button("Check again", reloadView);
  const threshold = `A cluster is public once ${plural(settings.min_sources, "independent source")} reported it.`;
  if (stats.records_pending > 0) {
    const text = `Records have arrived, and the analysis runs every few minutes. ${threshold}`;
    return card({ title: "Waiting for the first analysis", action }, h("p", {}, text));
  }
  const clientSettings = `export FORGE_TELEMETRY_ENDPOINT=${location.origin}/v1/records\nexport FORGE_TELEMETRY_UPLOAD=true`;
  return card(
    { title: "No records yet", hint: threshold, action },
    h("p", {}, "Send one failure to see it counted. It stays in the totals."),
    codeBlock("Sample record", sampleCommand(product)),
    product === FORGE && [
      h("p", {}, "Then point FORGE at this service."),
      codeBlock("Client settings", clientSettings),
    ],
    h("p", {}, "To explore simulated data instead, run ", h("code", {}, "make demo"), " in a checkout."),
  );
}
