// The parts of the service's replies that the tests read.

import type { Stats as DashboardStats } from "../../../web/src/api/documents.ts";

export type { Trends } from "../../../web/src/api/documents.ts";

export type Counts = Record<string, number>;

export interface Problem {
  error: { code: string; message: string };
}

export interface Remark {
  index: number;
  field: string;
  code: string;
  message: string;
}

export interface Verdict extends Partial<Problem> {
  accepted: number;
  rejected: number;
  errors: Remark[];
  warnings: Remark[];
  success?: boolean;
}

export interface UsageRow {
  runs: number;
  failures: number;
  failure_rate: number;
  prompt_tokens: number | null;
  completion_tokens: number | null;
  duration_ms: { p50: number } | null;
}

export interface Stats extends Omit<DashboardStats, "usage"> {
  usage: ({ total: UsageRow } & Record<"commands" | "providers" | "models", Record<string, UsageRow>>) | null;
}

export interface Cluster {
  cluster_id: string;
  title: string;
  score: number;
  status: string;
  record_count: number;
  unique_deployments: number | null;
  failure_class_distribution: Counts;
  content_type_distribution: Counts;
  content_length_bucket_distribution: Counts;
  model_distribution: Counts;
  forge_version_counts: Counts;
  median_iteration_count: number | null;
  oscillation_detected_rate: number;
  top_lanes_failed: string[];
  representative_shape: Record<string, unknown>;
  first_seen: string;
  last_seen: string;
  fingerprint: string;
  repro_spec: Record<string, unknown>;
}

export interface ClusterDetail extends Cluster {
  daily_counts: { date: string; count: number }[];
  versions: { version: string; count: number; has_fix: boolean }[];
}

export interface Feed {
  clusters: Cluster[];
  next: string | null;
}

export interface Changelog {
  algorithm_versions: { version: string }[];
  parameter_changes: { setting: string; from: number; to: number }[];
  fixes: { cluster_id: string; fixed_in: string; note: string | null; issue_url: string | null }[];
}

export interface Insights {
  lane_failure_rates: { content_type: string; lane: string; failure_rate: number | null }[];
  oscillating_lane_pairs: { lanes: string[]; count: number }[];
  iterations_by_content_type: { content_type: string }[];
  new_issue_labels: { label: string }[];
  lane_timings: { lane: string; duration_ms: { p50: number } }[];
}

export interface Reports {
  reports: { report_period: string; url: string; total_records_analyzed: number }[];
}

export interface Report {
  report_period: string;
  generated_at: string;
  total_records_analyzed: number;
  total_records_deleted: number;
  forge_versions: string[];
  clusters: Cluster[];
}

export interface Health {
  status: string;
  components: Record<string, { status: string; detail: string }>;
}
