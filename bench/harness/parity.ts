// Guards the comparison: a peer that checked less, or more, than the service would not be a fair one.
import { fleet } from "../../simulator/fleet.ts";

const nest = (levels: number): object => (levels === 0 ? {} : { inner: nest(levels - 1) });

const EITHER_FORM = [
  {},
  { record_id: "not-a-uuid" },
  { record_id: null },
  { timestamp: "yesterday" },
  { timestamp: "2026-03-20T10:30:00+02:00" },
  { timestamp: 1_797_847_200_000.5 },
  { forge_version: "latest" },
  { forge_version: "2.1.0rc1+local.7" },
  { model: "vendor/model-a:free" },
  { model: "two words" },
  { model: null },
  { unknown: "dropped" },
  { unknown: "x".repeat(40_000) },
  { unknown: nest(20) },
];
const CHANGES = {
  flat: [
    { deployment_id: "abc" },
    { content_type: " DIFF " },
    { content_type: "two words" },
    { content_length_bucket: "huge" },
    { failure_class: 7 },
    { lanes_failed: ["two words"] },
    { lane_state_transitions: ["running->failed"] },
    { lane_state_transitions: ["failed"] },
    { structural_shape: { "free text": "is dropped" } },
    { iteration_count: -1 },
  ],
  nested: [
    { content: { type: "TEXT", length: "long" } },
    { loop: { iterations: 1 } },
    { lanes: [{ id: "T0", status: "passed", issues: ["free text is dropped"] }] },
    { lanes: [{ id: "T0", status: "SKIPPED" }] },
    { result: { trust_level: "UNSURE", passed: false } },
    { failure_lane: "two words" },
  ],
};

async function accepts(url: string, record: object): Promise<boolean> {
  const reply = await fetch(`${url}/v1/records?dry_run=1`, { method: "POST", body: JSON.stringify([record]) });
  return ((await reply.json()) as { accepted?: number }).accepted === 1;
}

/** Returns how many records were compared. */
export async function expectSameVerdicts(serviceUrl: string, peerUrl: string): Promise<number> {
  const disputed: string[] = [];
  let compared = 0;
  for (const form of ["flat", "nested"] as const) {
    const [valid] = fleet({ seed: 1, records: 1, form });
    for (const change of [...EITHER_FORM, ...CHANGES[form]]) {
      const record = { ...valid, ...change };
      compared++;
      if ((await accepts(serviceUrl, record)) === (await accepts(peerUrl, record))) continue;
      disputed.push(`${form} with ${JSON.stringify(change).slice(0, 80)}`);
    }
  }
  if (disputed.length > 0) throw new Error(`The peer and the service disagree on: ${disputed.join("; ")}`);
  return compared;
}
