// The parts of the service's documents that the dashboard reads. /v1/openapi.json describes them in full.

/** Counts or fractions, by value. */
export type Tally = Record<string, number>;

/** The key for values that too few sources have sent. */
export const WITHHELD = "other";
/** The key for records that gave no value. */
export const UNREPORTED = "unknown";

export const STATUSES = ["open", "regressed", "fixed", "muted"] as const;
export type Status = (typeof STATUSES)[number];

export interface Spread {
  p10: number;
  p50: number;
  p90: number;
  p99: number;
}

export interface Settings {
  min_sources: number;
  rate_limit: number;
  cluster_distance: number;
  retention_days: number;
  cache_seconds: number;
  notice: string | null;
}

export interface Usage {
  runs: number;
  failure_rate: number;
  prompt_tokens: number | null;
  completion_tokens: number | null;
  duration_ms: Spread | null;
}

export interface Stats {
  records_collected: number;
  records_pending: number;
  records_pending_exact: boolean;
  records_analyzed: number;
  records_deleted: number;
  duplicates_dropped: number;
  failures: number;
  failure_clusters: number;
  unpublished_clusters: number;
  unique_deployments_24h: number;
  algorithm_version: string;
  last_analysis_at: string | null;
  content_types: Tally;
  models: Tally;
  failure_classes: Tally;
  forge_versions: Tally;
  usage: Record<"commands" | "providers" | "models", Record<string, Usage>> | null;
}

export type Interval = "hour" | "day";

export interface Trends {
  points: { time: string; runs: number; failures: number; failure_rate: number | null }[];
}

export interface Cluster {
  cluster_id: string;
  product: string;
  title: string;
  status: Status;
  published: boolean;
  score: number;
  record_count: number;
  unique_deployments: number | null;
  first_seen: string;
  last_seen: string;
  fingerprint: string;
  median_iteration_count: number | null;
  oscillation_detected_rate: number;
  top_lanes_failed: string[];
  failure_class_distribution: Tally;
  content_type_distribution: Tally;
  content_length_bucket_distribution: Tally;
  model_distribution: Tally;
  forge_version_counts: Tally;
  recent_counts: number[];
  fixed_in: string | null;
  note: string | null;
  issue_url: string | null;
  repro_spec: { lane_failure_shares: Tally };
}

export interface DayCount {
  date: string;
  count: number;
}

export interface VersionCounts {
  version: string;
  count: number;
  has_fix: boolean;
  daily_counts: DayCount[];
}

export interface Milestone {
  event: "published" | "fixed" | "regressed";
  at: string;
  fixed_in: string | null;
}

export interface ClusterDetail extends Cluster {
  daily_counts: DayCount[];
  versions: VersionCounts[];
  provider_distribution: Tally;
  python_version_distribution: Tally;
  os_platform_distribution: Tally;
  history: Milestone[];
}

export interface Feed {
  clusters: Cluster[];
  next: string | null;
}

export interface LaneRate {
  content_type: string;
  lane: string;
  runs: number;
  failures: number;
  failure_rate: number | null;
  share_of_failures: number;
}

export interface Insights {
  lane_failure_rates: LaneRate[];
  oscillating_lane_pairs: { lanes: [string, string]; count: number }[];
  iterations_by_content_type: { content_type: string; runs: number; iterations: Spread }[];
  new_issue_labels: { label: string; count: number; first_seen: string }[];
  lane_timings: { lane: string; runs: number; duration_ms: Spread }[];
}

export interface Reports {
  reports: { report_period: string; complete: boolean; total_records_analyzed: number }[];
}

export interface Changelog {
  algorithm_versions: { version: string; description: string }[];
  parameter_changes: { at: string; setting: string; from: number; to: number }[];
  fixes: (Pick<Cluster, "cluster_id" | "title" | "status" | "note" | "issue_url"> & { at: string; fixed_in: string })[];
}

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
