// A throwaway copy of the project, whose commands see no real credentials and reach one loopback server.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { ROOT } from "../../../scripts/root.ts";
import { ACCOUNT_ID, API_TOKEN, StandIn } from "./cloudflare.ts";

const COPIED = [
  ...["Makefile", "package.json", ".prettierrc.json", "wrangler.toml", "r2-lifecycle.json"],
  ...["cli", "scripts", "simulator", "schema/examples", "build", "web/dist"],
];
const ON_A_TERMINAL = "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";

type Env = Record<string, string | undefined>;

export interface Outcome {
  status: number | null;
  stdout: string;
  /** Standard output and standard error together. */
  output: string;
}

export class Project {
  readonly root = mkdtempSync(join(tmpdir(), "forge-telemetry-test-"));
  private readonly server: string;

  constructor(t: TestContext, server: string) {
    this.server = server;
    t.after(() => rmSync(this.root, { recursive: true }));
    for (const path of COPIED) cpSync(join(ROOT, path), this.path(path), { recursive: true });
    symlinkSync(join(ROOT, "node_modules"), this.path("node_modules"));
    mkdirSync(this.path("home"));
    // The copy is already built.
    for (const script of ["build.sh", "setup.sh"]) writeFileSync(this.path(`scripts/${script}`), "#!/bin/sh\n");
  }

  path(name: string): string {
    return join(this.root, name);
  }

  read(name: string): string {
    return readFileSync(this.path(name), "utf8");
  }

  editConfig(edit: (toml: string) => string): void {
    writeFileSync(this.path("wrangler.toml"), edit(this.read("wrangler.toml")));
  }

  /** The command lines and refused connections of every Node process so far. */
  journal(): string {
    return existsSync(this.path("journal")) ? this.read("journal") : "";
  }

  make(args: string[], env: Env = {}): Promise<Outcome> {
    return this.run(["make", ...args], env);
  }

  makeOnTerminal(args: string[], env: Env = {}): Promise<Outcome> {
    return this.run(["python3", "-c", ON_A_TERMINAL, "make", ...args], env);
  }

  /** Fails the test if the command tried to reach anything but the test's server. */
  async run([command = "", ...args]: string[], env: Env = {}): Promise<Outcome> {
    const child = spawn(command, args, {
      cwd: this.root,
      stdio: ["ignore", "pipe", "pipe"],
      timeout: 120_000,
      env: {
        PATH: process.env.PATH,
        HOME: this.path("home"),
        NODE_OPTIONS: `--disable-warning=ExperimentalWarning --import=${import.meta.resolve("./loopback-only.ts")}`,
        NODE_COMPILE_CACHE: join(ROOT, "node_modules/.cache/deploy-tests"),
        TEST_SERVER: this.server,
        TEST_JOURNAL: this.path("journal"),
        WRANGLER_CACHE_DIR: this.path("home/cache"),
        CLOUDFLARE_API_BASE_URL: `${this.server}/client/v4`,
        CLOUDFLARE_API_TOKEN: API_TOKEN,
        CLOUDFLARE_ACCOUNT_ID: ACCOUNT_ID,
        HEALTH_TIMEOUT: "10",
        ...env,
      },
    });
    const outcome = { stdout: "", output: "" };
    child.stdout.setEncoding("utf8").on("data", (text: string) => (outcome.stdout += text));
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (outcome.output += text));
    await once(child, "close");
    assert.doesNotMatch(this.journal(), /^refused /m);
    return { ...outcome, status: child.exitCode };
  }
}

export async function projectWithCloudflare(t: TestContext): Promise<{ project: Project; cloudflare: StandIn }> {
  const cloudflare = new StandIn();
  const server = await cloudflare.start();
  const project = new Project(t, cloudflare.url);
  t.after(() => {
    server.close();
    assert.deepEqual(cloudflare.unknownCalls, [], "calls that the stand-in does not implement");
  });
  return { project, cloudflare };
}

export function succeeded(outcome: Outcome): Outcome {
  assert.equal(outcome.status, 0, outcome.output);
  return outcome;
}

export function failed(outcome: Outcome, message: RegExp): Outcome {
  assert.notEqual(outcome.status, 0, outcome.output);
  assert.match(outcome.output, message);
  assert.doesNotMatch(outcome.output, /^\s+at .+:\d+:\d+/m, "a stack trace is not a clear message");
  return outcome;
}
