// The peer's reduction of a checked record to what is stored.
import { LABEL, type Flat, type Nested } from "./schema.ts";

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

const fold = (text: string): string => text.trim().toLowerCase();
const isLabel = (value: unknown): value is string => typeof value === "string" && LABEL.test(value);

function hour(timestamp: number | string, now: number): number {
  let time: number;
  // A Worker's zone is UTC, so a time without one parses as UTC.
  if (typeof timestamp === "string") time = Date.parse(timestamp);
  else time = timestamp < 1e11 ? timestamp * 1000 : timestamp;
  return Math.floor((time >= now - 90 * DAY_MS && time <= now + DAY_MS ? time : now) / HOUR_MS);
}

function publicVersion(version: string): string {
  const local = version.indexOf("+");
  return local < 0 ? version : version.slice(0, local);
}

function shape(source: object, levels: number): object {
  const kept: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(source)) {
    if (!LABEL.test(key)) continue;
    if (typeof value === "number" || typeof value === "boolean" || isLabel(value)) kept[key] = value;
    else if (levels > 1 && value?.constructor === Object) kept[key] = shape(value, levels - 1);
  }
  return kept;
}

export function anonymiseFlat(record: Flat, now: number) {
  return {
    id: record.record_id,
    hour: hour(record.timestamp, now),
    version: publicVersion(record.forge_version),
    model: record.model,
    deployment: record.deployment_id,
    type: fold(record.content_type),
    size: fold(record.content_length_bucket),
    class: fold(record.failure_class),
    shape: record.structural_shape && shape(record.structural_shape, 2),
    lanes: record.lanes_executed,
    failed: record.lanes_failed,
    transitions: record.lane_state_transitions,
    iterations: record.iteration_count,
    oscillation: record.oscillation_detected,
  };
}

function failureClass(record: Nested, hasError: boolean): string {
  if (record.loop.oscillation) return "oscillation";
  const named = record.failure_type && fold(record.failure_type);
  if (named) return named === "non_convergence" ? "max_iterations" : named;
  if (!record.loop.converged) return "max_iterations";
  return hasError ? "lane_error" : fold(record.result.trust_level);
}

export function anonymiseNested(record: Nested, now: number) {
  const { length } = record.content;
  const lanes = record.lanes.map((lane) => ({
    id: lane.id,
    status: fold(lane.status),
    ms: lane.duration_ms,
    issues: lane.issues?.filter(isLabel),
  }));
  const having = (status: string): string[] => lanes.filter((lane) => lane.status === status).map(({ id }) => id);
  const failed = record.result.passed ? undefined : having("error");
  const kind = failed && failureClass(record, failed.length > 0);
  if (record.failure_lane && failed && !failed.includes(record.failure_lane)) failed.push(record.failure_lane);
  return {
    id: record.record_id,
    hour: hour(record.timestamp, now),
    version: publicVersion(record.forge_version),
    model: record.model,
    type: fold(record.content.type),
    size: length < 256 ? "tiny" : length < 4096 ? "small" : length < 65_536 ? "medium" : "large",
    class: kind,
    lanes,
    failed: failed?.length === 0 ? having("repaired") : failed,
    iterations: record.loop.iterations,
    oscillation: record.loop.oscillation,
    ms: record.result.total_duration_ms,
  };
}
