// Valid records, each with a new id, and the samples in schema/examples.
import { createHash, randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../../scripts/root.ts";

export type Fields = Record<string, unknown>;

export const EXAMPLES = join(ROOT, "schema/examples");

/** Enough senders to pass the default threshold of 5, though the count of sources may run low. */
export const CROWD = 12;

export function example(name: string): string {
  return readFileSync(join(EXAMPLES, name), "utf8");
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** The same for the same sender in every run, so that counts of sources are too. */
export function deploymentId(sender: number): string {
  return createHash("sha256").update(`deployment ${sender}`).digest("hex");
}

export function isObject(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Lays `changes` over `base`, object by object. `undefined` leaves a field out of the JSON. */
function overlay(base: Fields, changes: Fields): Fields {
  const result = { ...base };
  for (const [key, change] of Object.entries(changes)) {
    const old = base[key];
    result[key] = isObject(old) && isObject(change) ? overlay(old, change) : change;
  }
  return result;
}

export function flat(changes: Fields = {}, sender = 0): Fields {
  const record = {
    record_id: randomUUID(),
    timestamp: Math.floor(Date.now() / 1000),
    forge_version: "0.4.1",
    deployment_id: deploymentId(sender),
    content_type: "diff",
    content_length_bucket: "medium",
    failure_class: "oscillation",
    structural_shape: { hunk_count: 5 },
    lanes_executed: ["format_normalizer", "structural_validator", "schema_enforcer"],
    lanes_failed: ["structural_validator", "schema_enforcer"],
    iteration_count: 8,
    model: "model-a",
  };
  return overlay(record, changes);
}

/** One flat record from each of the first `senders`. */
export function flats(senders: number, changes: Fields = {}): Fields[] {
  return times(senders, (sender) => flat(changes, sender));
}

/** A failure, unless changed. */
export function nested(changes: Fields = {}): Fields {
  const record = {
    record_id: randomUUID(),
    timestamp: new Date().toISOString(),
    forge_version: "2.0.0",
    content: { type: "TEXT", length: 1250 },
    loop: { iterations: 3, converged: true },
    lanes: [
      { id: "T0", status: "PASSED", duration_ms: 1.2 },
      { id: "T2", status: "REPAIRED", duration_ms: 4.2 },
    ],
    result: { trust_level: "REJECTED", passed: false },
  };
  return overlay(record, changes);
}

export const SUCCESS = { result: { trust_level: "TRUSTED", passed: true } };

/** The body that vibe-tools posts for a command that succeeded, unless changed. */
export function vibeEvent(changes: Fields = {}, sender = 0): { data: Fields } {
  const event = {
    eventName: "command_executed",
    userId: deploymentId(sender),
    sessionId: randomUUID(),
    timestamp: new Date().toISOString(),
    toolVersion: "0.63.0",
    command: "repo",
    duration: 5000,
    promptTokens: 1800,
    completionTokens: 70,
    provider: "provider-a",
    model: "vendor/model-b:free",
    options: { debug: true },
    hasError: false,
  };
  return { data: overlay(event, changes) };
}

export const VIBE_FAILURE = { hasError: true, errorType: "ProviderError" };
