// Six weeks of a made-up command-line tool's crashes, one of which is spiking now.
import { busyMoment, DAY_MS, installedVersion, type Release } from "./calendar.ts";
import { crashEvent, type Crash } from "./crashes.ts";
import { zipf, type Random } from "./random.ts";

export const CRASH_PROJECT = {
  name: "mycli",
  id: 7,
  title: "My CLI",
  modules: ["mycli"],
  repository: "https://github.com/example/mycli",
};

const INSTALLS = 60;
const DRAWS = 1500;
const CRASHES_IN_SPIKE = 70;
const RELEASES: Release[] = [
  { version: "1.3.0", daysAgo: 100 },
  { version: "1.4.0", daysAgo: 33 },
  { version: "1.4.1", daysAgo: 18 },
  { version: "1.5.0", daysAgo: 6 },
];
const PYTHONS = ["3.11.9", "3.12.4", "3.12.7", "3.11.4", "3.13.1"];
const SYSTEMS = ["Linux", "Darwin", "Linux", "Windows"];

interface DemoCrash extends Crash {
  /** The fault is only in these versions, runtimes or systems. */
  only?: string[];
}

const ENTRY = ["mycli.main:dispatch", "mycli.main:run"];
const SYNC = ["mycli.sync:pull", "mycli.commands:sync", ...ENTRY];
export const FIXED_CRASH: DemoCrash = {
  type: "KeyError",
  frames: ["mycli.config:load", "mycli.main:run"],
  only: ["1.3.0", "1.4.0"],
};
const SPIKING: DemoCrash = { type: "ConnectionResetError", frames: ["mycli.http:download", ...SYNC] };
const CRASHES: DemoCrash[] = [
  FIXED_CRASH,
  { type: "UnicodeDecodeError", frames: ["mycli.files:read_text", "mycli.commands:show", ...ENTRY], only: ["Windows"] },
  { type: "AttributeError", frames: ["mycli.plugins:discover", "mycli.main:run"], only: ["3.13.1"] },
  { type: "TypeError", frames: ["mycli.table:render", "mycli.commands:status", ...ENTRY], only: ["1.5.0"] },
  SPIKING,
  { type: "PermissionError", frames: ["mycli.cache:write", ...SYNC] },
  { type: "PermissionError", frames: ["mycli.cache:write", "mycli.sync:push", "mycli.commands:sync", ...ENTRY] },
  { type: "MemoryError", frames: [] },
];

/** Each install's events: those of the past weeks, and those of the spike. */
export function crashHistory(random: Random, now: number): { past: object[][]; spike: object[][] } {
  const installs = Array.from({ length: INSTALLS }, (_, install) => ({
    install,
    python: PYTHONS[install % PYTHONS.length]!,
    system: SYSTEMS[install % SYSTEMS.length]!,
    lagDays: 2 * random.logNormal(0.9),
    events: [] as object[],
  }));
  const strike = (crash: DemoCrash, time: number): void => {
    const { lagDays, events, ...origin } = random.pick(installs);
    const version = installedVersion(RELEASES, (now - time) / DAY_MS, lagDays);
    if (crash.only && ![version, origin.python, origin.system].some((it) => crash.only?.includes(it))) return;
    events.push(crashEvent(random, crash, { ...origin, time, release: `${CRASH_PROJECT.name}@${version}` }));
  };
  const weights = zipf(CRASHES.length + 1).slice(1);
  for (let draw = 0; draw < DRAWS; draw++) strike(CRASHES[random.weighted(weights)]!, busyMoment(random, now));
  const takeEvents = () => installs.map(({ events }) => events.splice(0)).filter((events) => events.length > 0);
  const past = takeEvents();
  for (let count = 0; count < CRASHES_IN_SPIKE; count++) strike(SPIKING, now);
  return { past, spike: takeEvents() };
}
