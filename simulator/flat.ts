// Writes a simulated failure as a FORGE 0.x record.
import { createHash } from "node:crypto";
import type { ObservedFailure } from "./causes.ts";
import type { Random } from "./random.ts";

const LENGTH_BUCKETS = ["tiny", "small", "medium", "large"] as const;

/** Who sent a record, and when. None of it depends on the cause. */
export interface Origin {
  /** Epoch milliseconds. */
  time: number;
  version: string;
  model: string;
  deployment: number;
}

export type FlatRecord = ReturnType<typeof flatFailure>;

const deploymentIds: string[] = [];

function deploymentId(deployment: number): string {
  return (deploymentIds[deployment] ??= createHash("sha256").update(`install ${deployment}`).digest("hex"));
}

export function flatFailure(random: Random, failure: ObservedFailure, origin: Origin) {
  const shape: Record<string, string | number> = {
    type: failure.type.name,
    [failure.type.countKey]: failure.parts,
    max_nesting_depth: failure.depth,
  };
  return {
    record_id: random.uuid(),
    timestamp: Math.floor(origin.time / 3_600_000) * 3600,
    forge_version: origin.version,
    deployment_id: deploymentId(origin.deployment),
    content_type: failure.type.name,
    content_length_bucket: LENGTH_BUCKETS[failure.size] ?? "large",
    structural_shape: shape,
    failure_class: failure.failureClass,
    lanes_executed: failure.lanesExecuted,
    lanes_failed: failure.lanes,
    lane_state_transitions: ["pending→running", "running→failed"],
    iteration_count: failure.iterations,
    oscillation_detected: failure.failureClass === "oscillation",
    model: origin.model,
  };
}
