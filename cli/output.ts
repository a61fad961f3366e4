// How commands report progress and failure. Results go to standard output, and all of this to standard error.

/** The command was given something that it cannot use, and has done nothing. */
export class UsageError extends Error {}

export const EXIT_FAILED = 1;
export const EXIT_USAGE = 2;

export function say(message: string): void {
  console.error(`==> ${message}`);
}

export function warn(message: string): void {
  console.error(`warning: ${message}`);
}

/** An error's message, with the cause that `fetch` hides behind "fetch failed". */
export function explain(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const message = error.message || ("code" in error ? String(error.code) : error.name);
  return error.cause ? `${message} (${explain(error.cause)})` : message;
}

/** Runs a command, turning a failure into one message and a non-zero exit. */
export async function run(command: () => Promise<unknown>): Promise<void> {
  try {
    await command();
  } catch (error) {
    console.error(`error: ${explain(error)}`);
    process.exitCode = error instanceof UsageError ? EXIT_USAGE : EXIT_FAILED;
  }
}

export function size(bytes: number): string {
  return bytes < 2 ** 20 ? `${Math.ceil(bytes / 2 ** 10)} KiB` : `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}

/** Shows `status()` while `work` runs: on one line of a terminal, and now and then in a log. */
export async function withProgress<T>(status: () => string, work: Promise<T>): Promise<T> {
  const { stderr } = process;
  const show = stderr.isTTY ? () => stderr.write(`\r\x1b[K    ${status()}`) : () => stderr.write(`    ${status()}\n`);
  const timer = setInterval(show, stderr.isTTY ? 250 : 10_000);
  try {
    return await work;
  } finally {
    clearInterval(timer);
    if (stderr.isTTY) stderr.write("\r\x1b[K");
  }
}
