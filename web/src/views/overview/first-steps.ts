// The overview of a service that has analysed nothing yet.
import type { Settings, Stats } from "../../api/documents.ts";
import { h, type Child } from "../../dom.ts";
import { plural } from "../../format.ts";
import { FORGE, type Product } from "../../product.ts";
import { codeBlock } from "../../ui/code-block.ts";
import { button } from "../../ui/controls.ts";
import { card } from "../../ui/layout.ts";
import { reloadView } from "../../view.ts";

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
  const frames = [{ module: product.modules[0] ?? product.id, function: "sample" }];
  const exception = { values: [{ type: "RuntimeError", stacktrace: { frames } }] };
  const crash = { timestamp, platform: "python", release: "1.0.0", exception };
  const envelope = [{ event_id: "0".repeat(31) + "1" }, { type: "event" }, crash].map((line) => JSON.stringify(line));
  const [path, body] = {
    failures: [ingestPath(product), JSON.stringify(record, null, 2)],
    commands: ["/api/pipeline", JSON.stringify({ data }, null, 2)],
    crashes: [`/api/${product.dsnId}/envelope/`, envelope.join("\n")],
  }[product.kind];
  return `curl ${location.origin}${path} -d '${body}'`;
}

const ingestPath = ({ id }: Product): string => (id === FORGE ? "/v1/ingest" : `/v1/ingest/${id}`);

/** Stays once there is data, since each new build needs it. The built-in products' clients have their own manuals. */
export function connectionCard(product: Product, hasData: boolean): Child {
  const title = `Connect ${product.name}`;
  if (product.kind === "crashes") {
    const dsn = `${location.protocol}//public@${location.host}/${product.dsnId}`;
    return card(
      { title, hint: "Give this to a reporter, or to any Sentry SDK. It is no secret." },
      codeBlock("DSN", dsn),
    );
  }
  if (product.kind !== "failures" || (hasData && product.id === FORGE)) return null;
  const endpoint = location.origin + (product.id === FORGE ? "/v1/records" : ingestPath(product));
  return card(
    { title },
    codeBlock("Client settings", `export FORGE_TELEMETRY_ENDPOINT=${endpoint}\nexport FORGE_TELEMETRY_UPLOAD=true`),
  );
}

export function firstSteps(stats: Stats, settings: Settings, product: Product): HTMLElement {
  const action = button("Check again", reloadView);
  const threshold = `A cluster is public once ${plural(settings.min_sources, "independent source")} reported it.`;
  if (stats.records_pending > 0) {
    const text = `Records have arrived, and the analysis runs every few minutes. ${threshold}`;
    return card({ title: "Waiting for the first analysis", action }, h("p", {}, text));
  }
  return card(
    { title: "No records yet", hint: threshold, action },
    h("p", {}, `Send one ${product.failure} to see it counted. It stays in the totals.`),
    codeBlock("Sample record", sampleCommand(product)),
    h(
      "p",
      {},
      "To explore simulated data instead, run ",
      h("code", {}, "npx forge-telemetry demo"),
      ", or ",
      h("code", {}, "make demo"),
      " in a checkout.",
    ),
  );
}
