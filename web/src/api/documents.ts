// The dashboard's names for the service's documents. /v1/openapi.json describes each field.
import type { components } from "./replies.generated.ts";

export type Replies = components["schemas"];

export type Changelog = Replies["Changelog"];
export type Cluster = Replies["FeedCluster"];
export type ClusterDetail = Replies["ClusterDetail"];
export type DayCount = Replies["DayCount"];
export type Distinctive = Replies["Distinctive"];
export type Feed = Replies["Feed"];
export type FixEvidence = Replies["FixEvidence"];
export type Insights = Replies["Insights"];
export type Interval = Replies["Interval"];
export type LaneRate = Replies["LaneRate"];
export type Losses = Replies["Losses"];
export type Milestone = Replies["Milestone"];
export type Project = Replies["Project"];
export type Projects = Replies["Projects"];
export type Release = Replies["Release"];
export type Releases = Replies["Releases"];
export type Reports = Replies["Reports"];
export type Settings = Replies["PublicSettings"];
export type Stats = Replies["Stats"];
export type Status = Replies["Status"];
export type Trends = Replies["Trends"];
export type Usage = Replies["UsageRow"];
export type VersionCounts = Replies["VersionCounts"];

/** Counts or fractions, by value. Null is not known, and those records are then counted as withheld. */
export type Tally = Record<string, number | null>;

/** The key for values that too few sources have sent. */
export const WITHHELD = "other";
/** The key for records that gave no value. */
export const UNREPORTED = "unknown";

export const STATUSES: Status[] = ["open", "regressed", "fixed", "muted"];

/** The parts of a JSON Schema that say what is stored. OpenAPI does not describe its own form. */
export interface Schema {
  $defs?: Record<string, Schema>;
  title?: string;
  description?: string;
  items?: Schema;
  properties?: Record<string, Schema>;
  "x-stored"?: string;
}

export interface OpenApi {
  components: { schemas: Record<string, Schema> };
}
