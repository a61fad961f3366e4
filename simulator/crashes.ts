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

function outermostFirst(frames: readonly string[]): { module: string; function: string }[] {
  return frames.toReversed().map((frame) => {
    const cut = frame.lastIndexOf(":");
    return { module: frame.slice(0, cut), function: frame.slice(cut + 1) };
  });
}

export function eventHeader(random: Random, origin: CrashOrigin): object {
  return {
    event_id: random.uuid().replaceAll("-", ""),
    timestamp: origin.time / 1000,
    release: origin.release,
    user: { id: `install-${origin.install}` },
  };
}

/** From Python, scrubbed down to names. */
export function crashEvent(random: Random, { type, frames }: Crash, origin: CrashOrigin): object {
  return {
    ...eventHeader(random, origin),
    contexts: {
      runtime: { name: "CPython", version: origin.python ?? "3.13.1" },
      os: { name: origin.system ?? "Linux" },
    },
    exception: { values: [{ type, mechanism: { handled: false }, stacktrace: { frames: outermostFirst(frames) } }] },
  };
}

/** As Java's SDK sends it: the type apart from its package, and each frame with the bare name of its file. */
export function javaCrashEvent(random: Random, { type, frames }: Crash, origin: CrashOrigin): object {
  const cut = type.lastIndexOf(".");
  const withFiles = outermostFirst(frames).map((frame) => {
    const outerClass = frame.module.slice(frame.module.lastIndexOf(".") + 1).split("$")[0];
    return { ...frame, filename: `${outerClass}.java` };
  });
  const raised = { type: type.slice(cut + 1), module: type.slice(0, Math.max(cut, 0)) };
  return {
    ...eventHeader(random, origin),
    platform: "java",
    contexts: { runtime: { name: "Eclipse Adoptium", version: "17.0.15" } },
    exception: { values: [{ ...raised, mechanism: { handled: false }, stacktrace: { frames: withFiles } }] },
  };
}

/** An SDK sends one event in each. The service takes more, which makes a simulation quicker. */
export function envelope(events: readonly object[]): string {
  return ["{}", ...events.flatMap((event) => ['{"type":"event"}', JSON.stringify(event)])].join("\n");
}
