// Each kind of report that the service takes: where it is posted, and bodies of it.
import { crashEvent, envelope, eventHeader, type CrashOrigin } from "../../simulator/crashes.ts";
import { Random, zipf } from "../../simulator/random.ts";
import { vibeToolsEvents } from "../../simulator/vibe-tools.ts";
import { workload, type Workload } from "./workload.ts";

export interface Kind {
  path: string;
  product: string;
  bodies(): Workload;
}

const PROJECT = { name: "mycli", id: 1, modules: ["mycli"], sessions: true };
/** The settings under which every kind is taken. */
export const WITH_PROJECT = { PROJECTS: JSON.stringify([PROJECT]) };
const SENTRY = { path: `/api/${PROJECT.id}/envelope/`, product: PROJECT.name };
const BUGS = zipf(40);

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

function generated(body: (random: Random, size: number) => string): () => Workload {
  return () => {
    const random = new Random(300);
    return (requests, size) => times(requests, () => Buffer.from(body(random, size)));
  };
}

function origin(random: Random): CrashOrigin {
  return { time: Date.now(), release: `mycli@1.${random.between(0, 5)}.0`, install: random.between(1, 5000) };
}

function smallEvent(random: Random): object {
  const bug = random.weighted(BUGS);
  const frames = [`mycli.part${bug}:load`, ...times(4, (depth) => `mycli.commands:step${depth}`)];
  return crashEvent(random, { type: "KeyError", frames }, origin(random));
}

/** About 20 KB, as Python's SDK sends by default: source lines, variables, breadcrumbs and the installed packages. */
function largeEvent(random: Random): object {
  const bug = random.weighted(BUGS);
  const line = (number: number): string => `    result_${number} = settings["section"].get("key_${number}", default)`;
  const frame = (depth: number): object => {
    const module = depth < 6 ? "click.core" : `mycli.part${depth < 11 ? depth : bug}`;
    const filename = `${module.replace(".", "/")}.py`;
    return {
      filename,
      abs_path: `/home/user/.local/lib/python3.13/site-packages/${filename}`,
      function: `step${depth}`,
      module,
      lineno: 40 + depth,
      pre_context: times(5, line),
      context_line: line(depth),
      post_context: times(5, line),
      vars: Object.fromEntries(times(6, (name) => [`name_${name}`, `<mycli.Settings object at 0x7f3a5c2b1e${name}0>`])),
    };
  };
  const breadcrumb = (step: number): object => ({
    type: "log",
    level: "info",
    category: "mycli",
    message: `Finished step ${step}`,
    timestamp: new Date().toISOString(),
  });
  const raised = { type: "KeyError", value: "'section'", mechanism: { type: "excepthook", handled: false } };
  return {
    level: "error",
    exception: { values: [{ ...raised, stacktrace: { frames: times(12, frame) } }] },
    ...eventHeader(random, origin(random)),
    contexts: { runtime: { name: "CPython", version: "3.13.1" } },
    breadcrumbs: { values: times(25, breadcrumb) },
    modules: Object.fromEntries(times(90, (index) => [`package-${index}`, `1.${index}.0`])),
    platform: "python",
  };
}

function session(random: Random): string {
  const { time, release } = origin(random);
  const started = new Date(time).toISOString();
  const sent = { sid: random.uuid(), init: true, started, timestamp: started, status: "exited", attrs: { release } };
  return `{"type":"session"}\n${JSON.stringify(sent)}`;
}

function commands(random: Random, size: number): string {
  const events = vibeToolsEvents(random, size, ["model-a", "model-b"], Date.now());
  return JSON.stringify(events.filter(({ data }) => "hasError" in data));
}

const envelopes = (event: (random: Random) => object): (() => Workload) =>
  generated((random, size) => envelope(times(size, () => event(random))));

export const KINDS = {
  flat: { path: "/v1/records", product: "forge", bodies: () => workload(["flat"]) },
  nested: { path: "/v1/records", product: "forge", bodies: () => workload(["nested"]) },
  commands: { path: "/api/pipeline", product: "vibe-tools", bodies: generated(commands) },
  crashes: { ...SENTRY, bodies: envelopes(smallEvent) },
  sessions: {
    ...SENTRY,
    bodies: generated((random, size) => ["{}", ...times(size, () => session(random))].join("\n")),
  },
} satisfies Record<string, Kind>;

export const LARGE_CRASHES: Kind = { ...SENTRY, bodies: envelopes(largeEvent) };
