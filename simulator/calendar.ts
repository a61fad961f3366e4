// When simulated installs run, and which release they are on by then.
import type { Random } from "./random.ts";

export const DAY_MS = 86_400_000;
const HISTORY_DAYS = 42;

export interface Release {
  version: string;
  daysAgo: number;
}

/** A moment in the last six weeks: busier in the afternoon, on weekdays, and as the fleet grows. */
export function busyMoment(random: Random, now: number): number {
  for (;;) {
    const age = random.fraction();
    const moment = new Date(now - age * HISTORY_DAYS * DAY_MS);
    const daily = 0.6 + 0.4 * Math.cos(((moment.getUTCHours() - 15) / 24) * 2 * Math.PI);
    const weekly = moment.getUTCDay() % 6 === 0 ? 0.5 : 1;
    if (random.chance(daily * weekly * (1 - 0.35 * age))) return moment.getTime();
  }
}

/** The version of an install that upgrades `lagDays` after each release. Releases are listed oldest first. */
export function installedVersion(releases: readonly Release[], daysAgo: number, lagDays: number): string {
  return (releases.findLast((release) => release.daysAgo - lagDays >= daysAgo) ?? releases[0]!).version;
}
