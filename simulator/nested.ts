// Writes a simulated run as a FORGE 2.0 record.
import type { ObservedFailure } from "./causes.ts";
import type { Origin } from "./flat.ts";
import type { Random } from "./random.ts";
import type { ContentType } from "./vocabulary.ts";

export interface Lane {
  id: string;
  status: "PASSED" | "REPAIRED" | "WARNING" | "ERROR";
  changes: number;
  duration_ms: number;
  issues: string[];
}

export interface NestedRecord {
  record_id: string;
  timestamp: string;
  forge_version: string;
  content: { type: string; length: number; hash: null };
  loop: { iterations: number; converged: boolean; oscillation: boolean; convergence_threshold: number };
  lanes: Lane[];
  result: { trust_level: string; passed: boolean; total_duration_ms: number };
  environment: { python_version: string; os_platform: string };
  model: string;
  failure_type?: string;
  failure_lane?: string;
}

/** The edges of the service's length buckets, closed at both ends. */
const LENGTH_EDGES = [16, 256, 4096, 65_536, 1_048_576];

/** The labels of T2 and T3 are FORGE's; the others are made up. */
const ISSUES: Record<string, string[]> = {
  T2: ["injection_detected", "hidden_instruction"],
  T3: ["pii", "pii_email"],
  T0: ["mixed_encoding"],
  T1: ["schema_mismatch", "trailing_comma"],
  "L0.5": ["hunk_header_mismatch"],
  "L0.7": ["stale_context"],
  V1: ["overlapping_segments"],
};
const OTHER_ISSUES = ["malformed_structure"];

const tenths = (value: number): number => Math.round(value * 10) / 10;

function lane(random: Random, id: string, status: Lane["status"], iterations: number, size: number): Lane {
  // Derived from the name, so that some lanes are steadily slower than others.
  const typicalMs = 0.3 + ([...id].reduce((sum, letter) => sum * 3 + letter.charCodeAt(0), 0) % 7) * 0.4;
  return {
    id,
    status,
    changes: status === "REPAIRED" ? iterations * random.between(1, 3) : 0,
    duration_ms: tenths(typicalMs * iterations * (size + 1) * random.logNormal(0.5)),
    issues: status !== "PASSED" && random.chance(0.5) ? [random.pick(ISSUES[id] ?? OTHER_ISSUES)] : [],
  };
}

interface Run {
  type: ContentType;
  size: number;
  iterations: number;
  lanes: Lane[];
  trustLevel: string;
}

function record(random: Random, run: Run, origin: Origin): NestedRecord {
  const [low = 0, high = 0] = LENGTH_EDGES.slice(run.size);
  return {
    record_id: random.uuid(),
    timestamp: `${new Date(origin.time).toISOString().slice(0, 13)}:00:00Z`,
    forge_version: origin.version,
    content: { type: run.type.name, length: Math.floor(low * (high / low) ** random.fraction()), hash: null },
    loop: { iterations: run.iterations, converged: true, oscillation: false, convergence_threshold: 0 },
    lanes: run.lanes,
    result: {
      trust_level: run.trustLevel,
      passed: run.trustLevel === "TRUSTED" || run.trustLevel === "REPAIRED",
      total_duration_ms: tenths(run.lanes.reduce((sum, { duration_ms }) => sum + duration_ms, 0.5)),
    },
    environment: {
      python_version: ["3.11.8", "3.12.4", "3.13.1"][origin.deployment % 3] ?? "",
      os_platform: origin.deployment % 5 === 0 ? "darwin" : "linux",
    },
    model: origin.model,
  };
}

/** The class decides which of FORGE's three ways names the failing lanes. */
export function nestedFailure(random: Random, failure: ObservedFailure, origin: Origin): NestedRecord {
  const { failureClass, iterations, size } = failure;
  const stillRepairing = failureClass === "oscillation" || failureClass === "max_iterations";
  const hasType = failureClass === "budget_exceeded" || failureClass === "parse_error";
  const named = hasType ? random.pick(failure.lanes) : undefined;

  const status = (id: string): Lane["status"] => {
    if (id === named) return "WARNING";
    if (failure.lanes.includes(id)) return stillRepairing ? "REPAIRED" : "ERROR";
    // Beside an error, a repair is routine and says nothing about the cause.
    return !stillRepairing && random.chance(0.15) ? "REPAIRED" : "PASSED";
  };
  const lanes = failure.lanesExecuted.map((id) => lane(random, id, status(id), iterations, size));
  const trustLevel = random.chance(0.8) ? "REJECTED" : "QUARANTINED";

  const result = record(random, { ...failure, lanes, trustLevel }, origin);
  result.loop.converged = failureClass === "lane_error";
  result.loop.oscillation = failureClass === "oscillation";
  if (hasType) return { ...result, failure_type: failureClass, failure_lane: named };
  if (failureClass === "max_iterations" && random.chance(0.5)) result.failure_type = "non_convergence";
  return result;
}

export function nestedSuccess(random: Random, type: ContentType, origin: Origin): NestedRecord {
  const size = random.pick([0, 1, 1, 1, 2, 2, 3]);
  const repairing = type.lanes.filter(() => random.chance(0.15));
  const iterations = repairing.length > 0 ? random.between(2, 2 + repairing.length) : 1;
  const lanes = type.lanes.map((id) =>
    lane(random, id, repairing.includes(id) ? "REPAIRED" : "PASSED", iterations, size),
  );
  const trustLevel = repairing.length > 0 ? "REPAIRED" : "TRUSTED";
  return record(random, { type, size, iterations, lanes, trustLevel }, origin);
}
