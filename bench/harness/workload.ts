// Request bodies from the simulated fleet, built before any clock starts.
import { fleet, type FleetRecord, type Form } from "../../simulator/fleet.ts";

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
