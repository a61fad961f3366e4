// Counts what Cloudflare bills, by patching the runtime's own classes around the unchanged build.
// Locally the Worker and its Durable Objects share one isolate, so one set of counters sees them all.

const counts = {
  r2ClassA: 0,
  r2ClassB: 0,
  /** These are class A too. */
  r2Lists: 0,
  r2Deletes: 0,
  ledgerRequests: 0,
  ledgerAlarms: 0,
  gateRequests: 0,
  gateAlarms: 0,
  rowsRead: 0,
  rowsWritten: 0,
  /** Wall time with a Ledger event in progress. */
  ledgerMs: 0,
};

export type Counts = typeof counts;

export interface Reading {
  counts: Counts;
  gates: number;
  wasmBytes: number;
  /** The Ledger is handling an event, or has an alarm due at once. */
  analysing: boolean;
}

interface Cursor {
  rowsRead: number;
  rowsWritten: number;
}
interface State {
  id: object;
  storage: { sql: object };
}
interface Handler {
  fetch(request: Request): Promise<Response>;
  alarm(...details: unknown[]): Promise<void>;
}

const SOON_MS = 5000;
const gates = new Set<string>();
const ledger = { storage: undefined as object | undefined, events: 0, since: 0, alarmAt: Infinity };
let memory: WebAssembly.Memory | undefined;

// This module loads before the build, which keeps its instance private.
WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
  construct(Instance, [module, imports]) {
    const instance = new Instance(module, imports);
    memory = instance.exports.memory as WebAssembly.Memory;
    return instance;
  },
});

/** Calls `seen` after each call of `method` on any object of `sample`'s class. */
function spy(
  sample: object,
  method: string,
  seen: (call: { self: unknown; args: unknown[]; result: unknown }) => void,
) {
  const prototype = Object.getPrototypeOf(sample);
  const original = prototype[method];
  prototype[method] = function (...args: unknown[]) {
    const result = original.apply(this, args);
    seen({ self: this, args, result });
    return result;
  };
}

let watchingBucket = false;

export function watchBucket(bucket: object): void {
  if (watchingBucket) return;
  watchingBucket = true;
  for (const method of ["put", "list"]) spy(bucket, method, () => counts.r2ClassA++);
  for (const method of ["get", "head"]) spy(bucket, method, () => counts.r2ClassB++);
  spy(bucket, "list", () => counts.r2Lists++);
  spy(bucket, "delete", () => counts.r2Deletes++);
}

let promptPut: (...args: unknown[]) => Promise<unknown>;

/** From now on R2 takes `ms` longer over a put. With Infinity it never answers. */
export function delayPuts(bucket: object, ms: number): void {
  const prototype = Object.getPrototypeOf(bucket);
  promptPut ??= prototype.put;
  async function delayedPut(this: object, ...args: unknown[]): Promise<unknown> {
    await new Promise((resolve) => ms < Infinity && setTimeout(resolve, ms));
    return promptPut.apply(this, args);
  }
  prototype.put = ms > 0 ? delayedPut : promptPut;
}

let watchingStorage = false;

function watchStorage({ storage }: State): void {
  if (watchingStorage) return;
  watchingStorage = true;
  spy(storage.sql, "exec", ({ result }) => {
    // A cursor's counts are final only once the caller has read it.
    queueMicrotask(() => {
      counts.rowsRead += (result as Cursor).rowsRead;
      counts.rowsWritten += (result as Cursor).rowsWritten;
    });
  });
  spy(storage, "get", () => counts.rowsRead++);
  for (const method of ["put", "delete", "setAlarm", "deleteAlarm"]) spy(storage, method, () => counts.rowsWritten++);
  spy(storage, "setAlarm", ({ self, args }) => self === ledger.storage && (ledger.alarmAt = Number(args[0])));
  spy(storage, "deleteAlarm", ({ self }) => self === ledger.storage && (ledger.alarmAt = Infinity));
}

async function timed<T>(event: () => Promise<T>): Promise<T> {
  if (ledger.events++ === 0) ledger.since = performance.now();
  try {
    return await event();
  } finally {
    if (--ledger.events === 0) counts.ledgerMs += performance.now() - ledger.since;
  }
}

export function meteredObject(kind: "ledger" | "gate", Real: new (state: State, env: object) => Handler) {
  const run = kind === "ledger" ? timed : <T>(event: () => Promise<T>) => event();
  return class {
    readonly #real: Handler;

    constructor(state: State, env: object) {
      watchStorage(state);
      if (kind === "gate") gates.add(String(state.id));
      else ledger.storage = state.storage;
      this.#real = new Real(state, env);
    }

    fetch(request: Request): Promise<Response> {
      counts[`${kind}Requests`]++;
      return run(() => this.#real.fetch(request));
    }

    alarm(...details: unknown[]): Promise<void> {
      counts[`${kind}Alarms`]++;
      if (kind === "ledger") ledger.alarmAt = Infinity;
      return run(() => this.#real.alarm(...details));
    }
  };
}

export function reading(): Reading {
  if (!memory) throw new Error("The meter did not see the Wasm instance being made.");
  return {
    counts,
    gates: gates.size,
    wasmBytes: memory.buffer.byteLength,
    analysing: ledger.events > 0 || ledger.alarmAt < Date.now() + SOON_MS,
  };
}
