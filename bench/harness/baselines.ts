// The simple ways of clustering that the service has to beat, and a ceiling that it cannot.
import { createHash } from "node:crypto";
import type { FleetRecord } from "../../simulator/fleet.ts";
import type { ScoredCluster } from "../../simulator/score.ts";
import { anonymiseFlat, anonymiseNested } from "../workers/peer/anonymise.ts";
import type { Flat, Nested } from "../workers/peer/schema.ts";

const TEXTBOOK_RADIUS = 3;

/** A failure of either form, reduced by the same rules as in the service. */
function describe(record: FleetRecord) {
  if ("content" in record) {
    const stored = anonymiseNested(record as Nested, 0);
    return { ...stored, executed: stored.lanes.map(({ id }) => id), shape: {} };
  }
  const stored = anonymiseFlat(record as unknown as Flat, 0);
  return { ...stored, executed: stored.lanes ?? [], shape: stored.shape ?? {} };
}

type Failure = ReturnType<typeof describe>;

function groupBy(records: FleetRecord[], key: (failure: Failure) => string | number): ScoredCluster[] {
  const groups = new Map<string | number, Record<string, number>>();
  for (const record of records) {
    const name = key(describe(record));
    const counts = groups.get(name) ?? {};
    counts[record.forge_version] = (counts[record.forge_version] ?? 0) + 1;
    groups.set(name, counts);
  }
  return [...groups.values()].map((counts) => ({ forge_version_counts: counts }));
}

const failingLanes = (failure: Failure): string => (failure.failed ?? []).toSorted().join();

/** Numbers fall in powers of two, or hardly any two records would share one. */
const bucket = (value: unknown): unknown => (typeof value === "number" ? Math.floor(Math.log2(value)) : value);

function features(failure: Failure): string[] {
  return [
    `type ${failure.type}`,
    `class ${failure.class}`,
    `size ${failure.size}`,
    `iterations ${bucket(failure.iterations)}`,
    ...(failure.failed ?? []).map((lane) => `failed ${lane}`),
    ...failure.executed.map((lane) => `ran ${lane}`),
    ...Object.entries(failure.shape).map(([key, value]) => `shape ${key} ${bucket(value)}`),
  ];
}

/** 64 bits as two halves, which is much faster than a BigInt. */
type Fingerprint = [number, number];

const digests = new Map<string, Buffer>();

function simHash(tokens: string[]): Fingerprint {
  const votes = new Int32Array(64);
  for (const token of tokens) {
    const digest = digests.get(token) ?? createHash("sha256").update(token).digest();
    digests.set(token, digest);
    for (let bit = 0; bit < 64; bit++) votes[bit]! += (digest[bit >> 3]! >> (bit & 7)) & 1 ? 1 : -1;
  }
  const half = (from: number): number =>
    votes.subarray(from, from + 32).reduce((bits, vote) => (bits << 1) | Number(vote > 0), 0);
  return [half(0), half(32)];
}

function ones(bits: number): number {
  bits -= (bits >>> 1) & 0x55555555;
  bits = (bits & 0x33333333) + ((bits >>> 2) & 0x33333333);
  return Math.imul((bits + (bits >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** A record joins the first cluster whose founder's fingerprint is within the radius. */
function textbookSimHash(records: FleetRecord[]): ScoredCluster[] {
  const founders: Fingerprint[] = [];
  return groupBy(records, (failure) => {
    const [high, low] = simHash(features(failure));
    const near = founders.findIndex((other) => ones(other[0] ^ high) + ones(other[1] ^ low) <= TEXTBOOK_RADIUS);
    return near >= 0 ? near : founders.push([high, low]) - 1;
  });
}

/** Naive Bayes trained on the answers. It shows how much of its cause a record reveals at all. */
function toldTheAnswers(records: FleetRecord[]): ScoredCluster[] {
  const evidence = (failure: Failure): string[] => [
    `type ${failure.type}`,
    `class ${failure.class}`,
    `size ${failure.size}`,
    `iterations ${failure.iterations}`,
    `lanes ${failingLanes(failure)}`,
    ...Object.entries(failure.shape)
      .filter(([key]) => key !== "type")
      .map(
        ([key, value]) =>
          `shape ${key} ${typeof value === "number" && value > 8 ? 8 + Number(bucket(value)) : String(value)}`,
      ),
  ];
  const causes = new Map<string, { size: number; counts: Map<string, number> }>();
  for (const record of records) {
    const cause = causes.get(record.forge_version) ?? { size: 0, counts: new Map<string, number>() };
    causes.set(record.forge_version, cause);
    cause.size++;
    for (const token of evidence(describe(record))) cause.counts.set(token, (cause.counts.get(token) ?? 0) + 1);
  }
  return groupBy(records, (failure) => {
    const tokens = evidence(failure);
    const odds = [...causes.values()].map(({ size, counts }) =>
      tokens.reduce((product, token) => (product * ((counts.get(token) ?? 0) + 0.01)) / size, size),
    );
    return odds.indexOf(Math.max(...odds));
  });
}

export const BASELINES: Record<string, (records: FleetRecord[]) => ScoredCluster[]> = {
  [`Equal-weight SimHash, radius ${TEXTBOOK_RADIUS}`]: textbookSimHash,
  "Same type, class and lanes": (records) =>
    groupBy(records, (failure) => `${failure.type} ${failure.class} ${failingLanes(failure)}`),
  "Same lanes": (records) => groupBy(records, failingLanes),
  "Told the answers": toldTheAnswers,
};
