// The peer's checks for both record forms. Unknown fields are stripped, as zod does by default.
import * as z from "zod";

export const LABEL = /^[\w.-]{1,64}$/;
const MODEL = /^[\w.-](?:[\w./:@-]{0,62}[\w.-])?$/;
/** PEP 440 or SemVer. */
const VERSION = /^v?(?:\d+!)?\d+(?:\.\d+)*(?:[-._]?[a-z0-9][a-z0-9.-]*)?(?:\+[a-z0-9._-]+)?$/i;
const ISO_8601 = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?)?$/;
const TRANSITION = /^[\w.-]{1,64}(?:→|->)[\w.-]{1,64}$/;

const label = z.string().regex(LABEL);
const count = z.int().nonnegative();
const milliseconds = z.number().nonnegative().nullish();
// These ignore case and surrounding spaces. One pattern is faster than a pipe of trim, lower-case and enum.
const looseLabel = z.string().regex(/^\s*[\w.-]{1,64}\s*$/);
const oneOf = (choices: string) => z.string().regex(new RegExp(`^\\s*(?:${choices})\\s*$`, "i"));

const common = {
  record_id: z.guid(),
  timestamp: z.union([z.number().nonnegative(), z.string().regex(ISO_8601)]),
  forge_version: z.string().max(64).regex(VERSION),
  model: z.string().regex(MODEL).nullish(),
};

export const flatRecord = z.object({
  ...common,
  deployment_id: z.string().regex(/^[0-9a-fA-F]{64}$/),
  content_type: looseLabel,
  content_length_bucket: oneOf("tiny|small|medium|large"),
  failure_class: looseLabel,
  structural_shape: z.record(z.string(), z.unknown()).nullish(),
  lanes_executed: z.array(label).nullish(),
  lanes_failed: z.array(label).nullish(),
  lane_state_transitions: z.array(z.string().regex(TRANSITION)).nullish(),
  iteration_count: count.nullish(),
  oscillation_detected: z.boolean().nullish(),
});

export const nestedRecord = z.object({
  ...common,
  content: z.object({ type: looseLabel, length: count }),
  loop: z.object({ iterations: count, converged: z.boolean(), oscillation: z.boolean().nullish() }),
  lanes: z.array(
    z.object({
      id: label,
      status: oneOf("passed|repaired|warning|error"),
      changes: count.nullish(),
      duration_ms: milliseconds,
      issues: z.array(z.unknown()).nullish(),
    }),
  ),
  result: z.object({
    trust_level: oneOf("trusted|repaired|quarantined|rejected"),
    passed: z.boolean(),
    total_duration_ms: milliseconds,
  }),
  failure_type: looseLabel.nullish(),
  failure_lane: label.nullish(),
});

export type Flat = z.infer<typeof flatRecord>;
export type Nested = z.infer<typeof nestedRecord>;
