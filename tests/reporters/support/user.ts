// Somebody who runs a program, in a home of their own.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { PYTHON } from "../../e2e/support/processes.ts";
import type { Received } from "../../e2e/support/receiver.ts";
import { scratchDirectory } from "../../e2e/support/storage.ts";
import type { Program } from "./programs.ts";

export type Environment = Record<string, string>;
/** Text to wait for, and the keys to press then. */
export type Keys = [string, string][];

export const QUESTION = "[y/N] ";
export const ARGUMENT = "Secretargument";

/** Whatever is the user's own has "secret" in its name. */
export function secretFolder(): string {
  const folder = join(scratchDirectory(), "Secretfolder");
  mkdirSync(folder);
  return folder;
}

export class User {
  readonly home = secretFolder();
  readonly #program: Program;
  readonly #environment: Environment;

  constructor(program: Program, url: string, environment: Environment = {}, project = 7) {
    const DSN = `${url.replace("//", "//public@")}/${project}`;
    this.#program = program;
    this.#environment = { HOME: this.home, DSN, RELEASE: "mycli@1.0.0", WITH: "reporter", ...environment };
  }

  /** With only the given environment, so that no proxy or answer of this machine's user counts. */
  async execute([command, ...args]: string[], environment: Environment = {}) {
    const env = { ...this.#environment, ...environment };
    const child = spawn(command!, args, { cwd: this.#program.folder, env, stdio: ["ignore", "pipe", "pipe"] });
    const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "exit")]);
    return { status, stdout, stderr };
  }

  /** Without a terminal. */
  run(scenario: string, environment?: Environment) {
    return this.execute([...this.#program.mycli, scenario, ARGUMENT], environment);
  }

  /** `shell` is a line of bash, in which "$@" is the command. */
  runInShell(shell: string, scenario: string, environment?: Environment) {
    return this.execute(["/bin/bash", "-c", shell, "bash", ...this.#program.mycli, scenario, ARGUMENT], environment);
  }

  runOnTerminal(scenario: string, keys: Keys = [], environment?: Environment, wrapper: string[] = []) {
    return this.onTerminal([...wrapper, ...this.#program.mycli, scenario, ARGUMENT], keys, environment);
  }

  async onTerminal(command: string[], keys: Keys = [], environment?: Environment) {
    const terminal = [PYTHON, "-IS", join(import.meta.dirname, "terminal.py"), JSON.stringify(keys)];
    const { status, stdout } = await this.execute([...terminal, ...command], environment);
    return { status, screen: stdout };
  }
}

/** The payloads of the envelopes whose item is of this type. */
export function itemsIn(received: Received[], type: "event" | "sessions") {
  const envelopes = received.filter(({ path }) => path.includes("/envelope/")).map(({ text }) => text.split("\n"));
  return envelopes.filter(([, header]) => JSON.parse(header!).type === type).map(([, , item]) => JSON.parse(item!));
}

/** Besides the markers, it holds every request to the fields that the docs list. */
export function assertScrubbed(received: Received[]): void {
  const allowed = `event_id platform release user id contexts runtime os name version exception values type mechanism
    handled stacktrace frames module function filename lineno line_hash line_raises attrs aggregates exited did`;
  assert.ok(received.length > 0, "nothing was sent");
  for (const { text, path, headers } of received) {
    assert.doesNotMatch(text + path + JSON.stringify(headers), /secret|"\/|site-packages|node_modules|\brustc\b/i);
    assert.ok(!text.includes(`"${hostname()}"`));
    for (const [, field] of text.matchAll(/"(\w+)":/g)) assert.ok(allowed.split(/\s+/).includes(field!), field);
    for (const frame of itemsIn([{ text, path } as Received], "event")[0]?.exception.values[0].stacktrace.frames ??
      []) {
      assert.match(frame.module ?? frame.function, /^mycli\b/);
    }
  }
}
