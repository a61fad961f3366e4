// Waiting, and the dates that the service derives from its own clock.
import { setTimeout as sleep } from "node:timers/promises";

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
/** Only turns a hang into a failure. */
const PATIENCE_MS = 120_000;

/** Reads until `isDone`, and returns that reading. */
export async function until<T>(read: () => T | Promise<T>, isDone: (reading: T) => boolean, pauseMs = 50): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const reading = await read();
    if (isDone(reading)) return reading;
    if (Date.now() > deadline) throw new Error(`Gave up waiting; the last reading was ${JSON.stringify(reading)}`);
    await sleep(pauseMs);
  }
}

/** Documents change with the hour, so a test that compares them lets a change that is near pass first. */
export async function clearOfTheHour(): Promise<void> {
  const left = HOUR_MS - (Date.now() % HOUR_MS);
  if (left < 45_000) await sleep(left + 100);
}

export function dateOf(time: number): string {
  return new Date(time).toISOString().slice(0, 10);
}

export function quarterOf(time: number): string {
  const date = new Date(time);
  return `${date.getUTCFullYear()}-Q${Math.floor(date.getUTCMonth() / 3) + 1}`;
}
