// `dev`: the service on loopback, set up so that one posted record shows up.
import { join, relative } from "node:path";
import { checkConfig } from "../config-check.ts";
import { findConfig, packagedConfig, writeConfig } from "../config.ts";
import { readHealth, troubles } from "../instance/health.ts";
import { CRON_SECONDS, serveUntilInterrupted } from "../local-service.ts";
import { say, warn } from "../output.ts";
import { PACKAGE_ROOT } from "../package.ts";
import { dsnLines, readProjects } from "../projects.ts";
import { LOCAL_ADMIN_TOKEN, localSettings } from "../settings.ts";

export async function dev(options: { port: number; config?: string }): Promise<void> {
  const own = findConfig(options.config);
  if (own) checkConfig(own);
  const folder = own?.folder ?? process.cwd();
  const base = own?.config ?? packagedConfig();
  const config = own?.path ?? writeConfig(base, join(folder, ".wrangler/dev"));
  const { overrides, effective } = localSettings(folder, base.vars);
  const storage = join(folder, ".wrangler/state");
  // wrangler looks for .dev.vars only beside its configuration.
  const vars = own ? overrides : (effective as Record<string, string>);

  say(`Starting the Worker${own ? "" : " with its defaults; `forge-telemetry init` sets up a project of your own"}`);
  await serveUntilInterrupted({ config, port: options.port, vars, storage }, async ({ url }) => {
    console.log(welcome(url, effective, storage));
    const health = await readHealth(url);
    // Other components start out stale, until the cron has fired.
    if (health.status === "fatal" || health.components.settings?.status === "degraded") {
      warn(`the service is ${health.status}; ${troubles(health).join("; ")}`);
    }
  });
}

function welcome(url: string, settings: Record<string, unknown>, storage: string): string {
  const project = readProjects(settings.PROJECTS).projects.find(({ name }) => name === settings.DEFAULT_PRODUCT);
  const [file, route] =
    project?.id === undefined
      ? ["flat-record.json", `/v1/ingest${project ? `/${project.name}` : ""}`]
      : ["crash.envelope", `/api/${project.id}/envelope/`];
  const lines = [
    `MIN_SOURCES=${String(settings.MIN_SOURCES)}: that many sources publish a cluster. The default when deployed is 5.`,
    `The cron fires every ${CRON_SECONDS} seconds. Data is kept in ${relative(".", storage)}.`,
    `The admin token is ${settings.ADMIN_TOKEN === LOCAL_ADMIN_TOKEN ? `"${LOCAL_ADMIN_TOKEN}"` : "your ADMIN_TOKEN"}.`,
    ...dsnLines(url, settings.PROJECTS),
    "",
    `curl --data-binary @${relative(".", join(PACKAGE_ROOT, "schema/examples", file))} ${url}${route}`,
    `curl ${url}/v1/feed`,
  ];
  const body = lines.map((line) => line && `  ${line}`).join("\n");
  return `\nforge-telemetry is serving on ${url} (Ctrl-C stops it)\n\n${body}\n`;
}
