// The few platform types that the baselines use. The full set clashes with the DOM's, which the dashboard needs.

export interface Bindings {
  RECORDS: { put(key: string, value: string | ArrayBuffer): Promise<unknown> };
  GATE: { getByName(name: string): { fetch(url: string): Promise<Response> } };
  RATE_LIMIT: string;
  /** "interpreted" makes the peer skip zod's compiler. */
}
