// What the deploy commands share: progress lines and how they fail.

export function say(message: string): void {
  console.error(`==> ${message}`);
}

/** An error's message, with the cause that `fetch` hides behind "fetch failed". */
export function explain(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const message = error.message || ("code" in error ? String(error.code) : error.name);
  return error.cause ? `${message} (${explain(error.cause)})` : message;
}

/** Runs a command, turning a failure into one message and a non-zero exit. */
export async function run(command: () => Promise<void>): Promise<void> {
  try {
    await command();
  } catch (error) {
    console.error(`error: ${explain(error)}`);
    process.exitCode = 1;
  }
}
