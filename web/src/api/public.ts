// The public reads. They never carry the admin token, so a maintainer sees these pages as everyone does.
import { withProduct, type Product } from "../product.ts";
import type * as Documents from "./documents.ts";
import { request } from "./request.ts";

export const getSettings = () => request<Documents.Settings>("/v1/settings");
export const getSchema = () => request<Documents.Schema>("/v1/schema");
export const getOpenApi = () => request<Documents.OpenApi>("/v1/openapi.json");
export const getCluster = (id: string) => request<Documents.ClusterDetail>(`/v1/clusters/${id}`);
export const getStats = (product: Product) => request<Documents.Stats>(withProduct("/v1/stats", product));
export const getInsights = (product: Product) => request<Documents.Insights>(withProduct("/v1/insights", product));
export const getReleases = (product: Product) => request<Documents.Releases>(withProduct("/v1/releases", product));
export const getReports = (product: Product) => request<Documents.Reports>(withProduct("/v1/reports", product));

export const getChangelog = (product: Product) =>
  request<Documents.Changelog>(withProduct("/v1/feed/changelog.json", product));

export const getTrends = (product: Product, interval: Documents.Interval) =>
  request<Documents.Trends>(withProduct("/v1/feed/trends.json", product, { interval }));

export const getFeed = (product: Product, parameters: Record<string, string>) =>
  request<Documents.Feed>(withProduct("/v1/feed", product, parameters));
