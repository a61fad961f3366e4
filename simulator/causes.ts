// Root causes, and the noisy failures that each one produces.
import type { Random } from "./random.ts";
import type { ContentType, Vocabulary } from "./vocabulary.ts";

/** A loop that will not settle ends in any of these, whatever the cause. */
const LOOP_CLASSES = ["oscillation", "max_iterations", "budget_exceeded"] as const;
const CLASSES = [...LOOP_CLASSES, "lane_error", "parse_error"] as const;

export type FailureClass = (typeof CLASSES)[number];

/** One failed run, before it is written in either record form. */
export interface Failure {
  type: ContentType;
  failureClass: FailureClass;
  lanes: readonly string[];
  /** The length bucket, from 0 (tiny) to 3 (large). */
  size: number;
  parts: number;
  depth: number;
  iterations: number;
}

/** A cause is its typical failure. */
export type Cause = Failure;

export interface ObservedFailure extends Failure {
  lanesExecuted: readonly string[];
}

const MAX_DRAWS = 100_000;

/** Causes may share a type, a class or a lane, but never a whole set of failing lanes. */
export function makeCauses(random: Random, vocabulary: Vocabulary, wanted: number): Cause[] {
  const causes = new Map<string, Cause>();
  for (let draw = 0; causes.size < wanted; draw++) {
    if (draw === MAX_DRAWS) throw new RangeError(`These lanes allow ${causes.size} distinct causes, not ${wanted}.`);
    const type = random.pick(vocabulary);
    const lanes = random.sample(type.lanes, random.pick([1, 2, 2, 3])).sort();
    if (causes.has(lanes.join())) continue;
    causes.set(lanes.join(), {
      type,
      lanes,
      failureClass: random.pick(CLASSES),
      size: random.between(0, 3),
      parts: random.pick([2, 6, 20, 80]),
      depth: random.between(1, 6),
      iterations: random.between(2, 10),
    });
  }
  return [...causes.values()];
}

/** One occurrence of a cause. `noise` scales how often it strays in type, class, lanes and depth. */
export function observe(random: Random, vocabulary: Vocabulary, cause: Cause, noise: number): ObservedFailure {
  const sometimes = (rate: number): boolean => random.chance(rate * noise);

  // A fault in shared lanes can strike any type that runs them all.
  const type = sometimes(0.3)
    ? random.pick(vocabulary.filter((other) => cause.lanes.every((lane) => other.lanes.includes(lane))))
    : cause.type;
  const failed = new Set(cause.lanes);
  if (failed.size > 1 && sometimes(0.08)) failed.delete(random.pick(cause.lanes));
  if (sometimes(0.08)) failed.add(random.pick(type.lanes));

  return {
    type,
    failureClass: sometimes(0.3) ? random.pick(LOOP_CLASSES) : cause.failureClass,
    lanes: [...failed].sort(),
    lanesExecuted: type.lanes.filter((lane) => failed.has(lane) || !sometimes(0.05)),
    size: Math.min(3, Math.max(0, cause.size + random.pick([-1, 0, 0, 0, 1]))),
    parts: Math.max(1, Math.round(cause.parts * random.logNormal(0.4))),
    depth: cause.depth + Number(sometimes(0.2)),
    iterations: Math.max(1, cause.iterations + random.pick([-1, 0, 0, 1])),
  };
}
