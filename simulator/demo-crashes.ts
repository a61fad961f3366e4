// Six weeks of a made-up command-line tool's runs and crashes. Its newest release is a bad one, and one crash is spiking.
import { busyMoment, DAY_MS, installedVersion, type Release } from "./calendar.ts";
import { zipf, type Random } from "./random.ts";

export const CRASH_PROJECT = {
  name: "mycli",
  id: 7,
  title: "My CLI",
  modules: ["mycli"],
  repository: "https://github.com/example/mycli",
  sessions: true,
};

const INSTALLS = 60;
const DRAWS = 1500;
const SESSION_ITEMS = 1500;
const RUNS_IN_ITEM = 25;
const CRASHES_IN_SPIKE = 70;
const RELEASES: Release[] = [
  { version: "1.3.0", daysAgo: 100 },
  { version: "1.4.0", daysAgo: 33 },
  { version: "1.4.1", daysAgo: 18 },
  { version: "1.5.0", daysAgo: 6 },
];
const PYTHONS = ["3.11.9", "3.12.4", "3.12.7", "3.11.4", "3.13.1"];
const SYSTEMS = ["Linux", "Darwin", "Linux", "Windows"];

interface DemoCrash {
  type: string;
  /** `module:function`, innermost first. */
  frames: string[];
  /** The innermost frame's source, and its line in the first release. */
  source?: [text: string, line: number];
  /** The fault is only in these versions, runtimes or systems. */
  only?: string[];
}

const ENTRY = ["mycli.main:dispatch", "mycli.main:run"];
const SYNC = ["mycli.sync:pull", "mycli.commands:sync", ...ENTRY];
const STATUS = ["mycli.commands:status", ...ENTRY];
export const FIXED_CRASH: DemoCrash = {
  type: "KeyError",
  frames: ["mycli.config:load", "mycli.main:run"],
  source: ["profile = profiles[name]", 42],
  only: ["1.3.0", "1.4.0"],
};
const SPIKING: DemoCrash = {
  type: "ConnectionResetError",
  frames: ["mycli.http:download", ...SYNC],
  source: ["chunk = reply.read(SIZE)", 88],
};
/** Only two installs have met it, so it waits for sources. */
const RARE: DemoCrash = { type: "RecursionError", frames: ["mycli.aliases:expand", ...ENTRY] };
const CRASHES: DemoCrash[] = [
  FIXED_CRASH,
  {
    type: "UnicodeDecodeError",
    frames: ["mycli.files:read_text", "mycli.commands:show", ...ENTRY],
    source: ["return file.read()", 17],
    only: ["Windows"],
  },
  {
    type: "AttributeError",
    frames: ["mycli.plugins:discover", "mycli.main:run"],
    source: ["points = found.get(GROUP)", 23],
    only: ["3.13.1"],
  },
  { type: "TypeError", frames: ["mycli.table:render", ...STATUS], source: ["width = len(cell)", 120], only: ["1.5.0"] },
  SPIKING,
  { type: "PermissionError", frames: ["mycli.cache:write", ...SYNC], source: ["path.write_bytes(data)", 61] },
  {
    type: "PermissionError",
    frames: ["mycli.cache:write", "mycli.sync:push", "mycli.commands:sync", ...ENTRY],
    source: ["path.write_bytes(data)", 61],
  },
  { type: "MemoryError", frames: [] },
];
/** What else the newest release broke. */
const NEW_CRASHES: DemoCrash[] = [
  {
    type: "IndexError",
    frames: ["mycli.table:widths", "mycli.table:render", ...STATUS],
    source: ["first = rows[0]", 74],
    only: ["1.5.0"],
  },
  {
    type: "ZeroDivisionError",
    frames: ["mycli.progress:update", ...SYNC],
    source: ["share = done / total", 31],
    only: ["1.5.0"],
  },
  {
    type: "ValueError",
    frames: ["mycli.table:truncate", "mycli.table:render", ...STATUS],
    source: ["return wrap(text, width)", 96],
    only: ["1.5.0"],
  },
];

interface Install {
  id: string;
  python: string;
  system: string;
  lagDays: number;
  /** The lines of its next envelope. */
  lines: object[];
}

function framesOf({ frames, source }: DemoCrash, version: string): object[] {
  // Code above the line grows with each release.
  const drift = 3 * RELEASES.findIndex((release) => release.version === version);
  const innermostFirst = frames.map((frame, depth) => {
    const [module = "", name] = frame.split(":");
    const place = depth === 0 && source && { context_line: source[0], lineno: source[1] + drift };
    const filename = `${module.replaceAll(".", "/")}.py`;
    return { module, function: name, filename, abs_path: `/usr/lib/python3/site-packages/${filename}`, ...place };
  });
  return innermostFirst.reverse();
}

/** An envelope from each install: for the past weeks, and for the spike. */
export function crashHistory(random: Random, now: number): { past: string[]; spike: string[] } {
  const installs = Array.from({ length: INSTALLS }, (_, index): Install => ({
    id: `install-${index}`,
    python: PYTHONS[index % PYTHONS.length]!,
    system: SYSTEMS[index % SYSTEMS.length]!,
    lagDays: 2 * random.logNormal(0.9),
    lines: [],
  }));
  const versionAt = ({ lagDays }: Install, time: number) => installedVersion(RELEASES, (now - time) / DAY_MS, lagDays);

  function strike(crash: DemoCrash, time: number, install = random.pick(installs)): void {
    const { id, python, system, lines } = install;
    const version = versionAt(install, time);
    if (crash.only && ![version, python, system].some((it) => crash.only?.includes(it))) return;
    const stacktrace = { frames: framesOf(crash, version) };
    lines.push(
      { type: "event" },
      {
        event_id: random.uuid().replaceAll("-", ""),
        timestamp: time / 1000,
        platform: "python",
        release: `${CRASH_PROJECT.name}@${version}`,
        user: { id },
        contexts: { runtime: { name: "CPython", version: python }, os: { name: system } },
        exception: { values: [{ type: crash.type, mechanism: { handled: false }, stacktrace }] },
      },
    );
  }

  function run(time: number): void {
    const install = random.pick(installs);
    const aggregates = [{ started: new Date(time).toISOString(), did: install.id, exited: RUNS_IN_ITEM }];
    install.lines.push(
      { type: "sessions" },
      { attrs: { release: `${CRASH_PROJECT.name}@${versionAt(install, time)}` }, aggregates },
    );
  }

  function takeEnvelopes(): string[] {
    return installs.map(({ lines }) => [{}, ...lines.splice(0)].map((line) => JSON.stringify(line)).join("\n"));
  }

  const weights = zipf(CRASHES.length + 1).slice(1);
  for (let draw = 0; draw < DRAWS; draw++) strike(CRASHES[random.weighted(weights)]!, busyMoment(random, now));
  for (let draw = 0; draw < DRAWS; draw++) strike(random.pick(NEW_CRASHES), busyMoment(random, now));
  for (let item = 0; item < SESSION_ITEMS; item++) run(busyMoment(random, now));
  for (const install of installs.slice(0, 2)) strike(RARE, now - DAY_MS, install);
  const past = takeEnvelopes();
  for (let count = 0; count < CRASHES_IN_SPIKE; count++) strike(SPIKING, now);
  return { past, spike: takeEnvelopes() };
}
