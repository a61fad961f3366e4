// Real programs that crash, with the real Sentry SDKs.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { ROOT } from "../../../scripts/root.ts";

export const PYTHON = join(ROOT, ".venv/bin/python");
/** What to put before the installed packages for each major version. */
export const PYTHON_SDKS = { "2": [join(ROOT, ".venv/sentry-sdk-2")], "3": [] };

export function writeFiles(directory: string, files: Record<string, string>): void {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, path)), { recursive: true });
    writeFileSync(join(directory, path), content);
  }
}

/** With only the given environment, so that no proxy or DSN of this machine is used. */
export async function run([command, ...args]: string[], cwd: string, env: Record<string, string>, input = "") {
  const child = spawn(command!, args, { cwd, env: { PYTHONDONTWRITEBYTECODE: "1", ...env } });
  child.stdin.end(input);
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "exit")]);
  return { status: status as number, stdout, stderr };
}
