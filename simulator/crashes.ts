// Simulated crashes, in the envelopes that Sentry's SDKs send.
import type { Random } from "./random.ts";

export interface Crash {
  type: string;
  /** `module:function`, innermost first. */
  frames: readonly string[];
}

export interface CrashOrigin {
  /** In epoch milliseconds. */
  time: number;
  release: string;
  install: number;
  python?: string;
  system?: string;
}

export function crashEvent(random: Random, { type, frames }: Crash, origin: CrashOrigin): object {
  const outermostFirst = frames.toReversed().map((frame) => {
    const cut = frame.lastIndexOf(":");
    return { module: frame.slice(0, cut), function: frame.slice(cut + 1) };
  });
  return {
    event_id: random.uuid().replaceAll("-", ""),
    timestamp: origin.time / 1000,
    release: origin.release,
    user: { id: `install-${origin.install}` },
    contexts: {
      runtime: { name: "CPython", version: origin.python ?? "3.13.1" },
      os: { name: origin.system ?? "Linux" },
    },
    exception: { values: [{ type, mechanism: { handled: false }, stacktrace: { frames: outermostFirst } }] },
  };
}

/** An SDK sends one event in each. The service takes more, which makes a simulation quicker. */
export function envelope(events: readonly object[]): string {
  return ["{}", ...events.flatMap((event) => ['{"type":"event"}', JSON.stringify(event)])].join("\n");
}
