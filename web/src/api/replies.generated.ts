// Generated from schema/openapi.json by `node scripts/reply-types.ts`. Do not edit.
export type paths = Record<string, never>;
export type webhooks = Record<string, never>;
export interface components {
  schemas: {
    AlgorithmVersion: {
      description: string;
      version: string;
    };
    Change: {
      at: string;
      /** Format: uint32 */
      from: number;
      setting: string;
      /** Format: uint32 */
      to: number;
    };
    Changelog: {
      algorithm_versions: components["schemas"]["AlgorithmVersion"][];
      fixes: components["schemas"]["Fix"][];
      parameter_changes: components["schemas"]["Change"][];
    };
    ClusterDetail: {
      cluster_id: string;
      content_length_bucket_distribution: {
        [key: string]: number;
      };
      content_type_distribution: {
        [key: string]: number;
      };
      daily_counts: components["schemas"]["DayCount"][];
      distinctive: components["schemas"]["Distinctive"][];
      exception_type: string | null;
      failure_class_distribution: {
        [key: string]: number;
      };
      fingerprint: string;
      first_seen: string;
      first_version: string | null;
      fix_evidence: components["schemas"]["FixEvidence"] | null;
      fixed_in: string | null;
      fixed_versions: string[];
      forge_version_counts: {
        [key: string]: number | null;
      };
      frames: string[];
      hidden: boolean;
      history: components["schemas"]["Milestone"][];
      issue_url: string | null;
      kind: components["schemas"]["ClusterKind"];
      last_seen: string;
      /** Format: double */
      median_iteration_count: number | null;
      merged: components["schemas"]["MergedCluster"][];
      model_distribution: {
        [key: string]: number;
      };
      new_in: string | null;
      note: string | null;
      os_platform_distribution: {
        [key: string]: number;
      };
      /** Format: double */
      oscillation_detected_rate: number | null;
      /** Format: uint64 */
      other_signature_records: number;
      product: string;
      provider_distribution: {
        [key: string]: number;
      };
      published: boolean;
      python_version_distribution: {
        [key: string]: number;
      };
      recent_counts: number[];
      /** Format: uint64 */
      record_count: number;
      regressed_in: string[];
      representative_shape: {
        [key: string]: components["schemas"]["ShapeValue"];
      };
      repro_spec: components["schemas"]["ReproSpec"];
      /** Format: uint32 */
      revision: number | null;
      runtime_distribution: {
        [key: string]: number;
      };
      /** Format: double */
      score: number;
      signatures: components["schemas"]["Signature"][];
      similar_clusters: components["schemas"]["SimilarCluster"][];
      site: components["schemas"]["Site"] | null;
      /** Format: uint32 */
      sources: number | null;
      status: components["schemas"]["Status"];
      title: string;
      top_lanes_failed: string[];
      /** Format: uint64 */
      unique_deployments: number | null;
      versions: components["schemas"]["VersionCounts"][];
      warnings: string[];
    };
    /** @enum {string} */
    ClusterKind: "failure" | "command" | "crash";
    ClusterLink: {
      cluster_id: string;
      /** Format: uint64 */
      record_count: number;
      title: string;
    };
    /** @enum {string} */
    Comparison: "better" | "similar" | "worse";
    Component: {
      detail: string;
      status: components["schemas"]["Condition"];
    };
    /** @enum {string} */
    Condition: "unknown" | "ok" | "degraded" | "fatal";
    DayCount: {
      /** Format: uint64 */
      count: number;
      date: string;
    };
    Deleted: {
      /** Format: uint64 */
      deleted: number;
      product: string;
      /** Format: uint64 */
      records: number;
    };
    Distinctive: {
      field: string;
      /** Format: double */
      overall_share: number;
      /** Format: double */
      share: number;
      value: string;
    };
    ErrorReply: {
      error: components["schemas"]["Problem"];
    };
    EventCounts: {
      /** Format: uint64 */
      published: number;
      /** Format: uint64 */
      regressed: number;
      /** Format: uint64 */
      spiking: number;
    };
    Export: {
      documents: Record<string, never>[];
      format: number;
      seen?: Record<string, never>[];
    };
    Feed: {
      clusters: components["schemas"]["FeedCluster"][];
      ids?: string[] | null;
      next: string | null;
      notice: string | null;
      /** Format: uint64 */
      total: number;
    };
    FeedCluster: {
      cluster_id: string;
      content_length_bucket_distribution: {
        [key: string]: number;
      };
      content_type_distribution: {
        [key: string]: number;
      };
      exception_type: string | null;
      failure_class_distribution: {
        [key: string]: number;
      };
      fingerprint: string;
      first_seen: string;
      first_version: string | null;
      fixed_in: string | null;
      fixed_versions: string[];
      forge_version_counts: {
        [key: string]: number | null;
      };
      frames: string[];
      hidden: boolean;
      issue_url: string | null;
      kind: components["schemas"]["ClusterKind"];
      last_seen: string;
      /** Format: double */
      median_iteration_count: number | null;
      model_distribution: {
        [key: string]: number;
      };
      new_in: string | null;
      note: string | null;
      /** Format: double */
      oscillation_detected_rate: number | null;
      product: string;
      published: boolean;
      recent_counts: number[];
      /** Format: uint64 */
      record_count: number;
      regressed_in: string[];
      representative_shape: {
        [key: string]: components["schemas"]["ShapeValue"];
      };
      repro_spec: components["schemas"]["ReproSpec"];
      /** Format: uint32 */
      revision: number | null;
      /** Format: double */
      score: number;
      site: components["schemas"]["Site"] | null;
      /** Format: uint32 */
      sources: number | null;
      status: components["schemas"]["Status"];
      title: string;
      top_lanes_failed: string[];
      /** Format: uint64 */
      unique_deployments: number | null;
    };
    Fix: {
      at: string;
      cluster_id: string;
      fixed_in: string;
      fixed_versions: string[];
      issue_url: string | null;
      note: string | null;
      status: components["schemas"]["Status"];
      title: string;
    };
    FixEvidence: {
      /** Format: double */
      expected: number | null;
      /** Format: uint64 */
      observed: number;
      reason: string | null;
      /** Format: uint64 */
      runs_on_fixed_versions: number;
      successor: string | null;
      verdict: components["schemas"]["FixVerdict"];
    };
    /** @enum {string} */
    FixVerdict: "confirmed" | "too_early" | "contradicted";
    Health: {
      components: {
        [key: string]: components["schemas"]["Component"];
      };
      error?: components["schemas"]["Problem"] | null;
      status: components["schemas"]["Condition"];
    };
    Imported: {
      /** Format: uint64 */
      documents: number;
    };
    IngestReply: {
      /** Format: uint */
      accepted: number;
      error?: components["schemas"]["Problem"] | null;
      errors: components["schemas"]["Remark"][];
      /** Format: uint */
      rejected: number;
      success?: boolean | null;
      warnings: components["schemas"]["Remark"][];
    };
    Insights: {
      iterations_by_content_type: components["schemas"]["Iterations"][];
      lane_failure_rates: components["schemas"]["LaneRate"][];
      lane_timings: components["schemas"]["LaneTiming"][];
      new_issue_labels: components["schemas"]["IssueLabel"][];
      oscillating_lane_pairs: components["schemas"]["LanePair"][];
    };
    /** @enum {string} */
    Interval: "hour" | "day";
    IssueLabel: {
      /** Format: uint64 */
      count: number;
      first_seen: string;
      label: string;
    };
    Iterations: {
      content_type: string;
      iterations: components["schemas"]["Spread"];
      /** Format: uint64 */
      runs: number;
    };
    LanePair: {
      /** Format: uint64 */
      count: number;
      lanes: string[];
    };
    LaneRate: {
      content_type: string;
      /** Format: double */
      failure_rate: number | null;
      /** Format: uint64 */
      failures: number | null;
      lane: string;
      /** Format: uint64 */
      runs: number;
      /** Format: double */
      share_of_failures: number | null;
    };
    LaneTiming: {
      duration_ms: components["schemas"]["Spread"];
      lane: string;
      /** Format: uint64 */
      runs: number;
    };
    Lengths: {
      /** Format: uint32 */
      max: number | null;
      /** Format: uint32 */
      min: number;
    };
    Lookup: {
      cluster_id?: string;
      fixed_versions?: string[];
      issue_url?: string | null;
      known: boolean;
      note?: string | null;
      status?: components["schemas"]["Status"];
      title?: string;
      upgrade_to?: string | null;
      url?: string;
    };
    Losses: {
      approximate: boolean;
      dropped_fields: {
        [key: string]: number;
      };
      refused_requests: {
        [key: string]: number;
      };
      rejected_records: {
        [key: string]: {
          [key: string]: number;
        };
      };
    };
    MergedCluster: {
      cluster_id: string;
      /** Format: uint64 */
      record_count: number;
      signatures: string[];
      title: string;
    };
    Milestone: {
      at: string;
      event: string;
      fixed_in: string | null;
      fixed_versions: string[];
      regressed_in: string[];
      spike: components["schemas"]["Spike"] | null;
    };
    Point: {
      /** Format: double */
      failure_rate: number | null;
      /** Format: uint64 */
      failures: number;
      /** Format: uint64 */
      runs: number;
      time: string;
    };
    Problem: {
      code: string;
      message: string;
    };
    Progress: {
      /** Format: uint64 */
      duplicates: number;
      /** Format: uint64 */
      expired: number;
      more: boolean;
      /** Format: uint64 */
      objects: number;
      /** Format: uint64 */
      records: number;
      /** Format: uint64 */
      set_aside: number;
    };
    Project: {
      /** Format: uint64 */
      id: number | null;
      kind: components["schemas"]["ProjectKind"];
      modules: string[];
      name: string;
      repository: string | null;
      sessions: boolean;
      source_url: string | null;
      title: string;
    };
    /** @enum {string} */
    ProjectKind: "failures" | "commands" | "crashes";
    Projects: {
      default_product: string;
      projects: components["schemas"]["Project"][];
    };
    PublicSettings: {
      /** Format: uint32 */
      batch_wait_ms: number;
      /** Format: uint32 */
      cache_seconds: number;
      /** Format: uint32 */
      cluster_distance: number;
      default_product: string;
      /** Format: uint32 */
      min_sources: number;
      notice: string | null;
      /** Format: uint32 */
      rate_limit: number;
      /** Format: uint32 */
      retention_days: number;
      source_url: string | null;
      sources: string;
    };
    Release: {
      /** Format: double */
      adoption: number;
      against_previous: components["schemas"]["Comparison"] | null;
      compared_with: string | null;
      /** Format: uint64 */
      crashes: number | null;
      /** Format: double */
      failure_rate: number | null;
      failure_rate_interval: number[] | null;
      /** Format: uint64 */
      failures: number | null;
      first_seen: string;
      first_seen_clusters: components["schemas"]["ClusterLink"][];
      /** Format: uint64 */
      installs: number | null;
      /** Format: uint64 */
      new_clusters: number;
      no_rate_reason: string | null;
      no_verdict_reason: string | null;
      /** Format: uint64 */
      runs: number | null;
      share_of: components["schemas"]["ShareOf"];
      version: string;
    };
    Releases: {
      releases: components["schemas"]["Release"][];
    };
    Remark: {
      code: string;
      field: string;
      /** Format: uint */
      index: number;
      message: string;
    };
    Report: {
      clusters: components["schemas"]["ReportCluster"][];
      /** Format: uint64 */
      clusters_omitted: number;
      forge_versions: string[];
      generated_at: string;
      report_period: string;
      /** Format: uint64 */
      total_records_analyzed: number;
      /** Format: uint64 */
      total_records_deleted: number;
    };
    ReportCluster: {
      cluster_id: string;
      content_length_bucket_distribution: {
        [key: string]: number;
      };
      content_type_distribution: {
        [key: string]: number;
      };
      exception_type: string | null;
      failure_class_distribution: {
        [key: string]: number;
      };
      frames: string[];
      /** Format: double */
      median_iteration_count: number | null;
      /** Format: double */
      oscillation_detected_rate: number | null;
      /** Format: uint64 */
      record_count: number;
      representative_shape: {
        [key: string]: components["schemas"]["ShapeValue"];
      };
      title: string;
      top_lanes_failed: string[];
      /** Format: uint64 */
      unique_deployments: number | null;
    };
    ReportLink: {
      complete: boolean;
      report_period: string;
      /** Format: uint64 */
      total_records_analyzed: number;
      url: string;
    };
    Reports: {
      reports: components["schemas"]["ReportLink"][];
    };
    ReproSpec: {
      approximate_length: components["schemas"]["Lengths"] | null;
      content_length_bucket: components["schemas"]["Size"] | null;
      content_type: string | null;
      expected_failure_class: string | null;
      expected_issues: string[];
      issues: string[];
      iterations: components["schemas"]["Spread"] | null;
      lane_failure_shares: {
        [key: string]: number;
      };
      lane_state_transitions: string[];
      lanes_executed: string[];
      lanes_failed: string[];
      oscillates: boolean | null;
      shape: {
        [key: string]: components["schemas"]["ShapeValue"];
      };
    };
    ShapeValue: boolean | string | number | number[];
    /** @enum {string} */
    ShareOf: "runs" | "crashes" | "failures";
    Signature: {
      frames: string[];
      /** Format: uint64 */
      record_count: number;
      signature_id: string;
      title: string;
    };
    SimilarCluster: {
      cluster_id: string;
      differing_frame: string | null;
      /** Format: uint32 */
      distance: number;
      hidden: boolean;
      published: boolean;
      /** Format: uint64 */
      record_count: number;
      status: components["schemas"]["Status"];
      title: string;
    };
    Site: {
      file: string | null;
      frame: string;
      lines: {
        [key: string]: number;
      };
    };
    /** @enum {string} */
    Size: "tiny" | "small" | "medium" | "large";
    Spike: {
      /** Format: uint64 */
      expected: number;
      /** Format: uint64 */
      records: number;
    };
    Spread: {
      /** Format: double */
      p10: number;
      /** Format: double */
      p50: number;
      /** Format: double */
      p90: number;
      /** Format: double */
      p99: number;
    };
    Stats: {
      algorithm_version: string;
      content_types: {
        [key: string]: number;
      };
      /** Format: uint64 */
      crashes_without_own_frames: number;
      /** Format: uint64 */
      duplicates_dropped: number;
      /** Format: uint64 */
      evicted_clusters: number;
      failure_classes: {
        [key: string]: number;
      };
      /** Format: uint64 */
      failure_clusters: number;
      /** Format: uint64 */
      failures: number;
      forge_versions: {
        [key: string]: number | null;
      };
      is_full: boolean;
      last_analysis_at: string | null;
      losses: components["schemas"]["Losses"];
      models: {
        [key: string]: number;
      };
      modules_match_nothing: boolean;
      product: string;
      /** Format: uint64 */
      records_analyzed: number;
      /** Format: uint64 */
      records_collected: number;
      /** Format: uint64 */
      records_deleted: number;
      /** Format: uint64 */
      records_pending: number;
      records_pending_exact: boolean;
      runtimes: {
        [key: string]: number;
      };
      systems: {
        [key: string]: number;
      };
      /** Format: uint64 */
      unclustered_failures: number;
      /** Format: uint64 */
      unique_deployments_24h: number;
      /** Format: uint64 */
      unpublished_clusters: number;
      usage: components["schemas"]["Usage"] | null;
    };
    /** @enum {string} */
    Status: "open" | "fixed" | "regressed" | "muted";
    Trends: {
      interval: components["schemas"]["Interval"];
      points: components["schemas"]["Point"][];
    };
    Undone: {
      /** Format: uint64 */
      restored: number;
      /** Format: uint64 */
      skipped: number;
    };
    Updated: {
      change: string;
      /** Format: uint */
      updated: number;
    };
    Usage: {
      commands: {
        [key: string]: components["schemas"]["UsageRow"];
      };
      models: {
        [key: string]: components["schemas"]["UsageRow"];
      };
      providers: {
        [key: string]: components["schemas"]["UsageRow"];
      };
      total: components["schemas"]["UsageRow"];
    };
    UsageRow: {
      /** Format: uint64 */
      completion_tokens: number | null;
      duration_ms: components["schemas"]["Spread"] | null;
      /** Format: double */
      failure_rate: number | null;
      /** Format: uint64 */
      failures: number | null;
      /** Format: uint64 */
      prompt_tokens: number | null;
      /** Format: uint64 */
      runs: number;
      tokens_estimated: boolean;
    };
    VersionCounts: {
      /** Format: uint64 */
      count: number | null;
      daily_counts: components["schemas"]["DayCount"][];
      has_fix: boolean;
      version: string;
    };
    WebhookMessage: {
      cluster?: components["schemas"]["FeedCluster"] | null;
      /** Format: uint64 */
      count?: number | null;
      counts?: components["schemas"]["EventCounts"] | null;
      id: string;
      product: string | null;
      spike?: components["schemas"]["Spike"] | null;
      text: string;
      timestamp: string;
      type: string;
      url: string | null;
    };
    WebhookTest: {
      delivered: boolean;
      /** Format: uint16 */
      status: number | null;
    };
    Withdrawn: {
      /** Format: uint64 */
      matched: number;
      product: string;
      withdrawn: boolean;
    };
  };
  responses: never;
  parameters: never;
  requestBodies: never;
  headers: never;
  pathItems: never;
}
export type $defs = Record<string, never>;
export type operations = Record<string, never>;
