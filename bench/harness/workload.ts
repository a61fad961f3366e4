// Request bodies from the simulated fleet, built before any clock starts.
import { batches, fleet, type FleetRecord, type Form } from "../../simulator/fleet.ts";

export const FORMS: Form[] = ["flat", "nested"];

/** Gives the bodies of `requests` requests of `size` records. No record id is ever repeated. */
export type Workload = (requests: number, size: number) => Buffer[];

function* take(records: Iterator<FleetRecord>, count: number): Generator<FleetRecord> {
  for (let taken = 0; taken < count; taken++) yield records.next().value;
}

/** Requests alternate between `forms`. Every record is a failure, which is the most work to analyse. */
export function workload(forms = FORMS): Workload {
  const fleets = forms.map((form, index) => fleet({ seed: 100 + index, records: Infinity, form }));
  let made = 0;
  return (requests, size) =>
    Array.from({ length: requests }, () => {
      const records = [...take(fleets[made++ % fleets.length]!, size)];
      return Buffer.from(JSON.stringify(size === 1 ? records[0] : { records }));
    });
}

/** Failures that share no lane, model or shape with those of another `kind`, so that each kind opens a cluster. */
export function distinctFailures(): (kind: number, deployment: number) => FleetRecord {
  const bases = fleet({ seed: 200, records: Infinity, form: "flat" });
  return (kind, deployment) => ({
    ...bases.next().value,
    deployment_id: deployment.toString(16).padStart(64, "0"),
    forge_version: `0.${kind % 1000}.0`,
    model: `model-${kind}`,
    content_type: "JSON",
    failure_class: "max_iterations",
    iteration_count: 5,
    structural_shape: { [`key${kind}`]: 3 },
    lanes_executed: [`first${kind}`, `second${kind}`],
    lanes_failed: [`first${kind}`, `second${kind}`],
    lane_state_transitions: [],
  });
}

/** Two sources can count as one, so this is well over the threshold. */
export const SOURCES_OF_A_KIND = 9;

/** Requests of up to 500 records that get each of `kinds` published. */
export function publishedKinds(kinds: number): Buffer[] {
  const make = distinctFailures();
  const all = Array.from({ length: kinds }, (_, kind) => kind);
  return [...batches(all, 500)].flatMap((batch) =>
    Array.from({ length: SOURCES_OF_A_KIND }, (_, source) =>
      Buffer.from(JSON.stringify(batch.map((kind) => make(kind, source)))),
    ),
  );
}
