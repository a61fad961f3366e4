// Every public document.
import { assertOk, type Api } from "./api.ts";
import { quarterOf } from "./clock.ts";
import type { Projects, Reports } from "./documents.ts";

export const PRODUCTS = ["forge", "vibe-tools"];

/** The routes that answer whatever the service holds. */
export function fixedRoutes(): string[] {
  return [
    "/v1/stats",
    "/v1/feed",
    "/v1/feed/trends.json",
    "/v1/feed/changelog.json",
    "/v1/feed/atom.xml",
    "/v1/insights",
    "/v1/releases",
    "/v1/projects",
    "/v1/reports",
    `/v1/reports/${quarterOf(Date.now())}.json`,
    "/v1/health",
    "/v1/metrics",
    "/v1/settings",
    "/v1/openapi.json",
    "/v1/schema",
  ];
}

/** The text of each, by path. The host name is fixed, so that two services give the same links. */
export async function publicDocuments(api: Api): Promise<Map<string, string>> {
  const paths = ["/"];
  for (const { name: product } of (await api.get<Projects>("/v1/projects")).projects) {
    const { reports } = await api.get<Reports>(`/v1/reports?product=${product}`);
    const routes = [
      ...fixedRoutes(),
      ...reports.map(({ report_period }) => `/v1/reports/${report_period}.json`),
      ...(await api.clusters(product)).map(({ cluster_id }) => `/v1/clusters/${cluster_id}`),
    ];
    paths.push(...routes.map((route) => `${route}?product=${product}`));
    paths.push(`/v1/feed/trends.json?interval=hour&product=${product}`);
  }
  const documents = new Map<string, string>();
  for (const path of paths) {
    documents.set(path, assertOk(await api.send(path, { headers: { host: "telemetry.example" } })).text);
  }
  return documents;
}
