// Changes a record at random, in ways that land on both sides of the line between valid and invalid.
import type { Random } from "../../../simulator/random.ts";
import { isObject, type Fields } from "./records.ts";

const STRINGS = ["", " ", "a", " Diff ", "a b", "a/b", "/a", "a->b", "a→b", "a-->b", "é", "error", "Large", "trusted"];
const VERSIONS = ["1", "v1.2", "1.0rc1", "1.0.0-beta.x", "1!2.0.post1.dev3", "1.0-1", "1.0.0-01", "1.0+a b", "1.0a.b"];
const TIMES = ["2026-01-31", "2026-04-30T24:00", "20260131T235960,5Z", "2026-12-01 10:30 -0130", "2026-10-10T10 UTC"];
const LONG = [63, 64, 65, 128, 129].flatMap((length) => ["a".repeat(length), `1${".1".repeat(64)}`.slice(0, length)]);
const OTHERS = [null, true, false, 0, 1, -1, 2.5, 1e21, [], [null], ["a"], [1], [{}], {}, { a: 1 }];
const VALUES = [...STRINGS, ...VERSIONS, ...TIMES, ...LONG, "1".repeat(18), "1".repeat(19), ...OTHERS, ...OTHERS];
const CHARACTERS = [..."0123456789abcdefrvTZ ._-+:,!/@>→{}\t\n\u00a0\u0085\ufeff\u0000é"];

type Place = [parent: Fields, key: string];

function places(value: unknown): Place[] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]): Place[] => [[value as Fields, key], ...places(inner)]);
}

function retype(random: Random, text: string): string {
  const characters = [...text];
  const inserted = random.chance(0.7) ? [random.pick(CHARACTERS)] : [];
  characters.splice(random.between(0, characters.length), random.between(0, 1), ...inserted);
  return characters.join("");
}

function changeOnePlace(random: Random, record: Fields, donor: Fields): void {
  const [parent, key] = random.pick(places(record));
  const value = parent[key];
  const roll = random.fraction();
  if (roll < 0.1 && isObject(parent)) {
    delete parent[key];
  } else if (roll < 0.25 && isObject(parent)) {
    // A field from elsewhere: of the other form, or at another depth.
    const [from, name] = random.pick(places(donor));
    parent[name] = structuredClone(random.chance(0.5) ? from[name] : random.pick(VALUES));
  } else if (roll < 0.7 && typeof value === "string") {
    parent[key] = retype(random, value);
  } else {
    parent[key] = structuredClone(random.pick(VALUES));
  }
}

export function mutate(random: Random, seeds: readonly Fields[]): Fields {
  const mixed = random.chance(0.1) ? random.pick(seeds) : {};
  const record = structuredClone({ ...mixed, ...random.pick(seeds) });
  for (let left = random.between(1, 3); left > 0; left--) changeOnePlace(random, record, random.pick(seeds));
  return record;
}

/** Strings near those that a pattern must tell apart. */
export function nearMiss(random: Random, field: "forge_version" | "timestamp"): string {
  let text = random.pick(field === "timestamp" ? TIMES : VERSIONS);
  for (let left = random.between(1, 3); left > 0; left--) text = retype(random, text);
  return text;
}
