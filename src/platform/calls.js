// The platform calls on the way of every record. Each would be a dozen crossings from Wasm, and is one from here.

/**
 * Every wake of a Rust future comes through this. The runtime's own makes a native function for each call.
 * @param {() => void} task
 */
globalThis.queueMicrotask = (task) => void Promise.resolve().then(task).catch(reportError);

/** A header spares whoever asks the Gate a wait for the body. */
const ANSWER_HEADER = "x-answer";
/** Likewise it spares the Gate a stream. The platform's traces redact a header with "secret" in its name. */
const RECORDS_HEADER = "x-records-secret";

/**
 * @template T
 * @param {Promise<T>} work
 * @param {number} ms
 * @returns {Promise<T>}
 */
function within(work, ms) {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(reject, ms, "too slow");
    work.then(resolve, reject).then(() => clearTimeout(timer));
  });
}

/**
 * @param {{ GATE: { getByName(name: string, options?: object): { fetch: typeof fetch } } }} env
 * @param {number} shard
 * @param {string | undefined} locationHint
 * @param {string} address
 * @param {string} records
 * @param {number} ms
 */
export async function askGate(env, shard, locationHint, address, records, ms) {
  // The name is fixed, so no address reaches the platform's list of objects.
  const gate = env.GATE.getByName(`gate-${shard}`, locationHint ? { locationHint } : undefined);
  const reply = await within(gate.fetch(address, records ? { headers: { [RECORDS_HEADER]: records } } : undefined), ms);
  return reply.headers.get(ANSWER_HEADER);
}

/** @param {Request} ask */
export function recordsOf(ask) {
  return ask.headers.get(RECORDS_HEADER) ?? "";
}

/** @param {string} answer */
export function gateReply(answer) {
  return new Response(null, { headers: { [ANSWER_HEADER]: answer } });
}

/**
 * @param {{ put(key: string, body: Uint8Array, options: object): Promise<unknown> }} bucket
 * @param {string} key
 * @param {Uint8Array} body
 * @param {string} expiresAt
 * @param {number | undefined} deadline As from `Date.now()`.
 */
export async function put(bucket, key, body, expiresAt, deadline) {
  const putting = bucket.put(key, body, { customMetadata: { expires_at: expiresAt } });
  await (deadline === undefined ? putting : within(putting, deadline - Date.now()));
}
