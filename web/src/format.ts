// Numbers and times as the pages show them. Times are UTC, as the service's days are.

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;
export const NO_VALUE = "–";

const LOCALE = "en-US";
const whole = new Intl.NumberFormat(LOCALE, { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat(LOCALE, { notation: "compact", maximumFractionDigits: 1 });
const dayOfYear = new Intl.DateTimeFormat(LOCALE, { timeZone: "UTC", month: "short", day: "numeric" });
const fullDate = new Intl.DateTimeFormat(LOCALE, { timeZone: "UTC", dateStyle: "medium" });

const conjunction = new Intl.ListFormat("en-GB");

type Moment = string | number;

export const count = (value: number): string => whole.format(value);
export const compact = (value: number): string => short.format(value);
export const day = (moment: Moment): string => dayOfYear.format(new Date(moment));
export const date = (moment: Moment): string => fullDate.format(new Date(moment));
/** Leaves out the year while it is this one. */
export const shortDate = (moment: Moment): string =>
  new Date(moment).getUTCFullYear() === new Date().getUTCFullYear() ? day(moment) : date(moment);
export const clock = (moment: Moment): string => new Date(moment).toISOString().slice(11, 16);
export const dateTime = (moment: Moment): string => `${date(moment)}, ${clock(moment)} UTC`;

/** What is not known is never shown as 0. */
export function known<T>(value: T | null | undefined, format: (value: T) => string): string {
  return value == null ? NO_VALUE : format(value);
}

export const listed = (words: string[]): string => conjunction.format(words);
export const pluralOf = (noun: string): string => noun + (noun.endsWith("sh") ? "es" : "s");
export const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export function plural(value: number, noun: string): string {
  return `${count(value)} ${value === 1 ? noun : pluralOf(noun)}`;
}

/** Never rounds a share to "none" or "all". */
export function percent(share: number): string {
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share < 1 && share >= 0.995) return ">99%";
  return `${Number((share * 100).toFixed(share < 0.1 ? 1 : 0))}%`;
}

export function duration(ms: number): string {
  return ms < 1000 ? `${ms} ms` : `${Number((ms / 1000).toFixed(1))} s`;
}

export function ago(moment: Moment): string {
  const elapsed = Date.now() - new Date(moment).getTime();
  if (elapsed < MINUTE_MS) return "Just now";
  if (elapsed < HOUR_MS) return `${Math.floor(elapsed / MINUTE_MS)} min ago`;
  if (elapsed < DAY_MS) return `${plural(Math.floor(elapsed / HOUR_MS), "hour")} ago`;
  return `${plural(Math.floor(elapsed / DAY_MS), "day")} ago`;
}

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
