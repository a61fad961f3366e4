// A seeded fleet of FORGE installs whose failures have known root causes. Synthetic and model-labelled.
//
// A failure's cause is written into its version, "1.<cause>.0". The version is never a clustering feature, so the
// published `forge_version_counts` are enough to score a clustering (see score.ts).
import { makeCauses, observe } from "./causes.ts";
import { flatFailure, type FlatRecord } from "./flat.ts";
import { nestedFailure, nestedSuccess, type NestedRecord } from "./nested.ts";
import { Random, zipf } from "./random.ts";
import { FLAT_VOCABULARY, NESTED_VOCABULARY, renamed } from "./vocabulary.ts";

export type { FlatRecord, NestedRecord };
export type FleetRecord = FlatRecord | NestedRecord;
export type Form = "flat" | "nested";

export interface FleetOptions {
  seed: number;
  /** How many records to yield, successes included. */
  records: number;
  form: Form;
  /** 40 by default. Their frequencies follow Zipf's law. */
  causes?: number;
  /** Scales how often a record strays from its cause; 1 by default. */
  noise?: number;
  /** "random" replaces every lane, content type and count key with a random name. */
  names?: "forge" | "random";
  /** The share of nested records that are successes; 0 by default. Flat records are always failures. */
  successes?: number;
  /** 2,000 by default. */
  deployments?: number;
  /** When every record was made, in epoch milliseconds; now by default. */
  time?: number;
}

export const SUCCESS_VERSION = "2.0.0";
const MODELS = ["model-a", "model-b", "model-c", "model-d"];

export function fleet(options: FleetOptions & { form: "flat" }): Generator<FlatRecord>;
export function fleet(options: FleetOptions & { form: "nested" }): Generator<NestedRecord>;
export function fleet(options: FleetOptions): Generator<FleetRecord>;
export function* fleet(options: FleetOptions): Generator<FleetRecord> {
  const { seed, records, form, causes = 40, noise = 1, successes = 0, deployments = 2000, time = Date.now() } = options;
  const random = new Random(seed);
  const forge = form === "flat" ? FLAT_VOCABULARY : NESTED_VOCABULARY;
  const vocabulary = options.names === "random" ? renamed(forge, random) : forge;
  const known = makeCauses(random, vocabulary, causes);
  const weights = zipf(causes);
  const write = form === "flat" ? flatFailure : nestedFailure;

  for (let made = 0; made < records; made++) {
    const origin = { time, model: random.pick(MODELS), deployment: random.between(0, deployments - 1) };
    if (form === "nested" && random.chance(successes)) {
      yield nestedSuccess(random, random.pick(vocabulary), { ...origin, version: SUCCESS_VERSION });
    } else {
      const label = random.weighted(weights);
      yield write(random, observe(random, vocabulary, known[label]!, noise), { ...origin, version: `1.${label}.0` });
    }
  }
}

/** Groups records into requests of up to `size`. */
export function* batches<T>(records: Iterable<T>, size: number): Generator<T[]> {
  let batch: T[] = [];
  for (const record of records) {
    if (batch.push(record) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
