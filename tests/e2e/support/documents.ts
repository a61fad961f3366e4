// The tests' names for the service's replies, whose types are generated from OpenAPI.
import type { Replies } from "../../../web/src/api/documents.ts";

export type {
  Changelog,
  Cluster,
  ClusterDetail,
  Feed,
  Insights,
  Projects,
  Releases,
  Replies,
  Reports,
  Stats,
  Tally as Counts,
  Trends,
  Usage as UsageRow,
} from "../../../web/src/api/documents.ts";

export type Health = Replies["Health"];
export type Problem = Replies["ErrorReply"];
export type Remark = Replies["Remark"];
export type Report = Replies["Report"];
export type Verdict = Replies["IngestReply"];
