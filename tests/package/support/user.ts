// A user's folder outside the checkout, with the package installed in it.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import type { TestContext } from "node:test";
import { cacheFolder } from "../../../cli/node/find.ts";
import { ROOT } from "../../../scripts/root.ts";
import { Api, assertFields } from "../../e2e/support/api.ts";
import { until } from "../../e2e/support/clock.ts";
import { run } from "../../e2e/support/processes.ts";
import { scratchDirectory } from "../../e2e/support/storage.ts";

/** The machine's own PATH, without the tools that the checkout installed for itself. */
const PATH = process.env
  .PATH!.split(delimiter)
  .filter((folder) => !folder.startsWith(ROOT))
  .join(delimiter);
export const findProgram = (program: string): string =>
  execFileSync("sh", ["-c", `command -v ${program}`], { env: { PATH }, encoding: "utf8" }).trim();

export function npmInstall(folder: string, ...packages: string[]): void {
  writeFileSync(join(folder, "package.json"), "{}");
  execFileSync("npm", ["install", "--loglevel=error", "--no-audit", "--no-fund", ...packages], {
    cwd: folder,
    env: { ...process.env, PATH },
    stdio: ["ignore", "ignore", "inherit"],
  });
}

export class User {
  readonly folder = join(scratchDirectory(), "mycli-telemetry");
  readonly env: Record<string, string> & { HOME: string };
  private readonly runner: string[];

  /** `runner` is what the user types before `forge-telemetry`. */
  constructor(runner: string[], env: Record<string, string>) {
    this.runner = runner;
    this.env = { HOME: scratchDirectory(), npm_config_update_notifier: "false", ...env };
    mkdirSync(this.folder);
    writeFileSync(join(this.folder, "package.json"), "{}");
  }

  /** Its PATH has the machine's Node.js and the shell that npx starts commands with: no Rust, make or bash. */
  static withNpm(source: string): User {
    const bin = scratchDirectory();
    const node = execFileSync(findProgram("node"), ["-p", "process.execPath"], { encoding: "utf8" }).trim();
    for (const [name, path] of Object.entries({ node, npx: join(dirname(node), "npx"), sh: findProgram("sh") })) {
      symlinkSync(realpathSync(path), join(bin, name));
    }
    // If that Node.js is too old, the checkout has fetched another already.
    const user = new User([join(bin, "npx"), "--offline"], { PATH: bin, FORGE_TELEMETRY_CACHE: cacheFolder() });
    npmInstall(user.folder, source);
    return user;
  }

  run(args: string[], env: Record<string, string> = {}) {
    return run([...this.runner, "forge-telemetry", ...args], this.folder, { ...this.env, ...env });
  }

  /** Runs the command, which must succeed, and gives its output. */
  async command(...args: string[]): Promise<string> {
    const { status, stdout, stderr } = await this.run(args);
    assert.equal(status, 0, stdout + stderr);
    return stdout;
  }

  /** Runs `dev` or `demo` until the test ends. */
  async serve(test: TestContext, command: string): Promise<Api> {
    const [program, ...args] = [...this.runner, "forge-telemetry", command, "--port", "0"];
    const child = spawn(program!, args, { cwd: this.folder, env: this.env, detached: true });
    const closed = once(child, "close");
    test.after(async () => {
      if (child.exitCode === null) process.kill(-child.pid!, "SIGINT");
      await closed;
    });
    let output = "";
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
    await until(
      () => output,
      () => output.includes("is serving") || child.exitCode !== null,
    );
    assert.equal(child.exitCode, null, output);
    return new Api(/http:\/\/127\.0\.0\.1:\d+/.exec(output)![0]);
  }

  example(name: string): string {
    return readFileSync(join(this.folder, "node_modules/forge-telemetry/schema/examples", name), "utf8");
  }

  /** Nothing here fires the cron: `dev` has to. */
  async assertMainJob(test: TestContext): Promise<void> {
    const api = await this.serve(test, "dev");
    await api.store(readFileSync(join(ROOT, "schema/examples/flat-record.json"), "utf8"));
    const stats = await until(
      () => api.stats(),
      ({ records_deleted }) => records_deleted > 0,
    );
    assertFields(stats, { records_analyzed: 1, records_pending: 0, failure_clusters: 1 });
    assert.match((await api.send("/v1/feed/atom.xml")).text, /schema_enforcer/);
    assert.match((await api.send("/", { headers: { accept: "text/html" } })).text, /<script/);
  }
}
