// The content types of a simulated fleet and the lanes that each runs.
import type { Random } from "./random.ts";

export interface ContentType {
  name: string;
  lanes: readonly string[];
  /** The key of `structural_shape` that counts this type's parts. */
  countKey: string;
}

export type Vocabulary = readonly ContentType[];

const COMMON_LANES = ["structural_validator", "schema_enforcer", "format_normalizer", "policy_enforcer"];

/** FORGE 0.x has these types, but published only the first two common lane names: the others are made up. */
export const FLAT_VOCABULARY: Vocabulary = Object.entries({
  diff: "hunk_count",
  json: "key_count",
  text: "line_count",
  code: "block_count",
  structured: "field_count",
}).map(([name, countKey]) => ({
  name,
  countKey,
  lanes: [`${name}_parser`, `${name}_repair`, ...COMMON_LANES, `${name}_checker`, `${name}_attester`],
}));

/** The pipelines of FORGE 2.0. */
export const NESTED_VOCABULARY: Vocabulary = Object.entries({
  DIFF: "L0 L0.5 L0.7 L1 L2 L3 L4",
  TEXT: "T0 T1 T2 T3 T4",
  JSON: "T1 T2 T3 T4",
  PROMPT: "T2",
  COMPLIANCE: "T3 T0 T4",
  SPEECH: "S0 T0 T1 T2 T3 T4",
  VIDEO_META: "T1 V0 V1 T4",
}).map(([name, lanes]) => ({ name, lanes: lanes.split(" "), countKey: "part_count" }));

/** The same pipelines under random names, to show that clustering does not lean on the real ones. */
export function renamed(vocabulary: Vocabulary, random: Random): Vocabulary {
  const names = new Map<string, string>();
  const rename = (name: string): string => {
    const letters = (): string => random.sample([..."abcdefghijklmnopqrstuvwxyz"], random.between(6, 12)).join("");
    const replacement = names.get(name) ?? letters();
    names.set(name, replacement);
    return replacement;
  };
  return vocabulary.map((type) => ({
    name: rename(type.name),
    lanes: type.lanes.map(rename),
    countKey: rename(type.countKey),
  }));
}
