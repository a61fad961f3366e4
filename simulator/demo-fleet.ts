// Six weeks of a simulated FORGE fleet, with a few causes scripted to show each stage of triage.
import { busyMoment, DAY_MS, installedVersion, type Release } from "./calendar.ts";
import { makeCauses, observe, type Cause } from "./causes.ts";
import { flatFailure, type FlatRecord, type Origin } from "./flat.ts";
import { nestedFailure, nestedSuccess, type NestedRecord } from "./nested.ts";
import { zipf, type Random } from "./random.ts";
import { FLAT_VOCABULARY, NESTED_VOCABULARY, type Vocabulary } from "./vocabulary.ts";

export const MODELS = ["chat-large-2", "coder-34b", "chat-mini-2", "open-8b-instruct", "reasoner-1"];

const NOISE = 0.5;
const FLAT = { deployments: 160, runs: 2400, causes: 9 };
const NESTED = { deployments: 120, runs: 12_000, causes: 9, failureRate: 0.16 };

const FLAT_RELEASES: Release[] = [
  { version: "0.3.0", daysAgo: 120 },
  { version: "0.3.2", daysAgo: 44 },
  { version: "0.4.0", daysAgo: 21 },
  { version: "0.4.1", daysAgo: 9 },
];
const NESTED_RELEASES: Release[] = [
  { version: "2.0.0", daysAgo: 90 },
  { version: "2.0.1", daysAgo: 30 },
  { version: "2.1.0", daysAgo: 16 },
  { version: "2.1.1", daysAgo: 7 },
];

interface DemoCause extends Cause {
  /** The versions that have the fault; all of them by default. */
  versions?: string[];
  /** The model that sets it off most of the time. */
  model?: string;
}

function scripted(vocabulary: Vocabulary, type: string, rest: Omit<DemoCause, "type" | "parts" | "depth">): DemoCause {
  return { type: vocabulary.find(({ name }) => name === type)!, parts: 6, depth: 2, ...rest };
}

export const FIXED = scripted(FLAT_VOCABULARY, "diff", {
  failureClass: "oscillation",
  lanes: ["diff_repair", "structural_validator"],
  size: 2,
  iterations: 8,
  versions: ["0.3.0", "0.3.2"],
});
export const MUTED = scripted(FLAT_VOCABULARY, "json", {
  failureClass: "parse_error",
  lanes: ["json_parser"],
  size: 0,
  iterations: 1,
  model: "open-8b-instruct",
});
export const REGRESSED = scripted(NESTED_VOCABULARY, "DIFF", {
  failureClass: "oscillation",
  lanes: ["L1", "L3"],
  size: 2,
  iterations: 9,
  versions: ["2.0.0", "2.1.1"],
  model: "coder-34b",
});
const RECENT = scripted(NESTED_VOCABULARY, "SPEECH", {
  failureClass: "lane_error",
  lanes: ["S0", "T0"],
  size: 1,
  iterations: 2,
  versions: ["2.1.0", "2.1.1"],
});
/** One install's own lane. It has a single source, so it is never published. */
const PRIVATE: Cause = {
  type: { name: "code", lanes: ["code_parser", "in_house_linter"], countKey: "block_count" },
  failureClass: "lane_error",
  lanes: ["in_house_linter"],
  size: 3,
  parts: 300,
  depth: 9,
  iterations: 1,
};

/** The scripted causes, then random ones that cannot be mistaken for them. */
function withBackground(random: Random, vocabulary: Vocabulary, story: DemoCause[], count: number): DemoCause[] {
  const taken = story.flatMap(({ lanes }) => lanes);
  const others = makeCauses(random, vocabulary, 60).filter(({ lanes }) => !lanes.some((lane) => taken.includes(lane)));
  return [...story, ...others].slice(0, count);
}

/** Draws runs from installs that each have a usual model and their own delay before upgrading. */
function installs(random: Random, count: number, releases: Release[], now: number): () => Origin {
  const all = Array.from({ length: count }, () => ({
    activity: random.logNormal(0.6),
    lagDays: 3 * random.logNormal(1.1),
    model: MODELS[random.weighted(zipf(MODELS.length))]!,
  }));
  const activity = all.map((install) => install.activity);
  return () => {
    const deployment = random.weighted(activity);
    const { lagDays, model } = all[deployment]!;
    const time = busyMoment(random, now);
    return { time, deployment, model, version: installedVersion(releases, (now - time) / DAY_MS, lagDays) };
  };
}

/** The cause that strikes a run, unless the run's version is free of it. */
function strike(random: Random, causes: DemoCause[], origin: Origin): DemoCause | undefined {
  const cause = causes[random.weighted(zipf(causes.length))]!;
  return (cause.versions?.includes(origin.version) ?? true) ? cause : undefined;
}

function blamed(random: Random, cause: DemoCause, origin: Origin): Origin {
  return cause.model && random.chance(0.7) ? { ...origin, model: cause.model } : origin;
}

export function flatHistory(random: Random, now: number): FlatRecord[] {
  const causes = withBackground(random, FLAT_VOCABULARY, [FIXED, MUTED], FLAT.causes);
  const nextRun = installs(random, FLAT.deployments, FLAT_RELEASES, now);
  const records: FlatRecord[] = [];
  for (let run = 0; run < FLAT.runs; run++) {
    const origin = nextRun();
    const cause = strike(random, causes, origin);
    if (!cause) continue;
    records.push(flatFailure(random, observe(random, FLAT_VOCABULARY, cause, NOISE), blamed(random, cause, origin)));
  }
  const loner = { ...nextRun(), deployment: FLAT.deployments, version: "0.4.1" };
  for (let run = 0; run < 40; run++) {
    const time = now - random.fraction() * 3 * DAY_MS;
    records.push(flatFailure(random, observe(random, FLAT_VOCABULARY, PRIVATE, 0), { ...loner, time }));
  }
  return records;
}

export interface NestedRun {
  deployment: number;
  record: NestedRecord;
  /** REGRESSED, back in a version later than its fix. */
  relapse: boolean;
}

export function nestedHistory(random: Random, now: number): NestedRun[] {
  const causes = withBackground(random, NESTED_VOCABULARY, [REGRESSED, RECENT], NESTED.causes);
  const nextRun = installs(random, NESTED.deployments, NESTED_RELEASES, now);
  const popularity = zipf(NESTED_VOCABULARY.length + 2).slice(2);
  return Array.from({ length: NESTED.runs }, () => {
    const origin = nextRun();
    const cause = random.chance(NESTED.failureRate) ? strike(random, causes, origin) : undefined;
    const record = cause
      ? nestedFailure(random, observe(random, NESTED_VOCABULARY, cause, NOISE), blamed(random, cause, origin))
      : nestedSuccess(random, NESTED_VOCABULARY[random.weighted(popularity)]!, origin);
    return { deployment: origin.deployment, record, relapse: cause === REGRESSED && origin.version !== "2.0.0" };
  });
}
