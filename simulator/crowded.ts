// A fleet on FORGE 2.0's own lanes, where several causes fail in one lane. Synthetic and model-labelled.
//
// Causes that share their lanes differ in the issue label that the failing lane reports. Lanes that work report
// routine labels too, and every fifth cause starts half way through. As in fleet.ts, the cause is in the version.
import type { Lane, NestedRecord } from "./nested.ts";
import { Random, zipf } from "./random.ts";
import { NESTED_VOCABULARY, type ContentType } from "./vocabulary.ts";

export interface CrowdedOptions {
  seed: number;
  records: number;
  /** 40 by default. */
  causes?: number;
  /**
   * "first word" cuts each label as the Python client does, so that some collide. "with unique" adds to each record a
   * label of its own, and "only unique" puts that in place of the cause's.
   */
  labels?: "whole" | "first word" | "with unique" | "only unique";
  time?: number;
}

interface Cause {
  type: ContentType;
  lanes: string[];
  issue: string;
  mode: (typeof MODES)[number];
  length: number;
  iterations: number;
}

const TYPES = NESTED_VOCABULARY.slice(0, 3);
const MODES = ["lane_error", "max_iterations", "oscillation"] as const;
const BUSY_LANES = ["L0.5", "L1", "T1", "T2"];
const LABELS_A_LANE = 8;
const FIRST_WORDS = 24;

export const startsLate = (cause: number): boolean => cause % 5 === 4;

const word = (random: Random): string =>
  [0, 1, 2].map(() => random.pick([..."bdfgklmnprstvz"]) + random.pick([..."aeiou"])).join("");

function makeCauses(random: Random, label: () => string, wanted: number): Cause[] {
  const labels = new Map(
    TYPES.flatMap(({ lanes }) => lanes).map((lane) => [lane, Array.from({ length: LABELS_A_LANE }, label)]),
  );
  const causes = new Map<string, Cause>();
  while (causes.size < wanted) {
    const type = TYPES[random.weighted([3, 2, 2])]!;
    const mode = MODES[random.weighted([3, 1, 1])]!;
    const failing = new Set([type.lanes[random.weighted(type.lanes.map((it) => (BUSY_LANES.includes(it) ? 4 : 1)))]!]);
    while (mode === "oscillation" && failing.size < 2) failing.add(random.pick(type.lanes));
    const lanes = [...failing].sort();
    const issue = random.pick(labels.get(lanes[0]!)!);
    const iterations = mode === "max_iterations" ? 10 : random.between(1, 6);
    const cause = { type, lanes, issue, mode, iterations, length: random.pick([120, 1200, 15_000, 120_000]) };
    if (!causes.has(`${lanes.join()} ${issue}`)) causes.set(`${lanes.join()} ${issue}`, cause);
  }
  return [...causes.values()];
}

function lanesOf(random: Random, cause: Cause, routine: string[], form: CrowdedOptions["labels"]): Lane[] {
  const isError = cause.mode === "lane_error";
  return cause.type.lanes.map((id) => {
    const issues = random.chance(0.15) ? [random.pick(routine)] : [];
    const working = issues.length === 0 ? "PASSED" : isError ? "REPAIRED" : "WARNING";
    if (id === cause.lanes[0]) {
      if (random.chance(0.95) && form !== "only unique") issues.push(cause.issue);
      if (form?.endsWith("unique")) issues.push(`at_${random.between(0, 1e6)}`);
    }
    return {
      id,
      status: cause.lanes.includes(id) ? (isError ? "ERROR" : "REPAIRED") : working,
      changes: 0,
      duration_ms: Math.round(random.logNormal(1) * 10) / 10,
      issues: form === "first word" ? issues.map((issue) => issue.split("_")[0]!) : issues,
    };
  });
}

export function* crowdedFleet(options: CrowdedOptions): Generator<NestedRecord> {
  const { seed, records, causes = 40, labels, time = Date.now() } = options;
  const random = new Random(seed);
  const firstWords = Array.from({ length: FIRST_WORDS }, () => word(random));
  const label = (): string => `${random.pick(firstWords)}_${word(random)}`;
  const known = makeCauses(random, label, causes);
  const routine = Array.from({ length: 5 }, label);
  const weights = zipf(causes);
  const early = weights.map((weight, cause) => (startsLate(cause) ? 0 : weight));

  for (let made = 0; made < records; made++) {
    const index = random.weighted(made < records / 2 ? early : weights);
    const cause = known[index]!;
    const drift = cause.mode === "max_iterations" ? 0 : random.pick([-1, 0, 0, 1]);
    yield {
      record_id: random.uuid(),
      timestamp: new Date(time).toISOString(),
      forge_version: `1.${index}.0`,
      content: { type: cause.type.name, length: Math.round(cause.length * random.logNormal(1)), hash: null },
      loop: {
        iterations: Math.max(1, cause.iterations + drift),
        converged: cause.mode === "lane_error",
        oscillation: cause.mode === "oscillation",
        convergence_threshold: 0,
      },
      lanes: lanesOf(random, cause, routine, labels),
      result: { trust_level: "REJECTED", passed: false, total_duration_ms: 10 },
      environment: { python_version: "3.12.4", os_platform: "linux" },
      model: "model-a",
    };
  }
}
