// All that is kept of a traceback, and how it is put to the service.

export interface Frame {
  module: string;
  /** `?` if it has no name. */
  function: string;
}

export interface Crash {
  /** As Sentry's events name it. */
  platform: string;
  /** `other` if it may be the user's own. */
  type: string;
  /** The project's own, innermost first. */
  frames: Frame[];
  /** Of the innermost frame. */
  line?: number;
  /** That line's text. Only its hash is sent, since it may spell out the message. */
  source?: string;
  lineHash?: string;
  lineRaises?: boolean;
}

export const OTHER = "other";
export const UNNAMED = "?";

const MAX_FUNCTIONS = 10;
/** Enough for the service to know a stack overflow by its cycle. */
const MAX_REPEATS = 3;

/** Whether a qualified name lies in one of the modules. Any separator stands for any other, and `-` for `_`. */
export function isOwn(name: string, modules: string[]): boolean {
  const plain = (text: string) => `${text}.`.replace(/[.:/\\]+/g, ".").replaceAll("-", "_");
  return modules.some((own) => plain(name).startsWith(plain(own)));
}

/** Cuts a stack as the reporters do, and leaves only the names in each frame. */
export function shorten(calls: Frame[]): Frame[] {
  const repeats = new Map<string, number>();
  return calls.flatMap((call) => {
    const key = `${call.module}:${call.function}`;
    const count = (repeats.get(key) ?? 0) + 1;
    repeats.set(key, count);
    const isKept = repeats.size <= MAX_FUNCTIONS && count <= MAX_REPEATS;
    return isKept ? [{ module: call.module, function: call.function }] : [];
  });
}

/** Whether the line reports a failure on purpose. */
export function raises(source: string, type: string): boolean {
  return /\b(raise|throw|assert)\b/.test(source) || source.includes(`${type}(`);
}

/** A page that is not served over HTTPS has no SHA-256, and the version and line then stand in. */
async function hashOf(source = ""): Promise<string | undefined> {
  const code = source.replace(/[\s'"`]/g, "");
  if (!code || !crypto.subtle) return undefined;
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(code));
  return Array.from(new Uint8Array(digest, 0, 8), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** The event that a reporter would look up. */
export async function eventOf(crash: Crash, release: string): Promise<object> {
  const { platform, type, line, source } = crash;
  const line_hash = crash.lineHash ?? (await hashOf(source));
  const site = { lineno: line, line_hash, line_raises: crash.lineRaises || raises(source ?? "", type) || undefined };
  const frames = crash.frames.map((frame, index) => ({
    ...(platform === "native" ? { function: `${frame.module}::${frame.function}` } : frame),
    ...(index === 0 && site),
  }));
  const values = [{ type, stacktrace: { frames: frames.reverse() } }];
  return { platform, release: release || undefined, exception: { values } };
}
