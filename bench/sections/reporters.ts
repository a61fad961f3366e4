// What a reporter adds to a run that does not crash, beside Sentry's SDK, and to a crash when the service is silent.
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo, type Server } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import packages from "../../package.json" with { type: "json" };
import { ROOT } from "../../scripts/root.ts";
import { figure, heading, paragraph, table, type Target } from "../harness/report.ts";
import { alternate, median, sized } from "../harness/rounds.ts";

type Variant = "bare" | "reporter" | "sentry";

interface Programs {
  /** Each prints a line, and crashes if it is given an argument. */
  commands: Record<Variant, string[]>;
  bytes?: Record<"reporter" | "sentry", number>;
  rounds: number;
}

/** With its default features, which need OpenSSL's headers. The first run takes minutes to compile it. */
const RUST_SDK = `"=0.49.5"`;

function execute(folder: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd: folder, encoding: "utf8", stdio: "pipe" }).trim();
}

function write(path: string, text: string): string {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return path;
}

function bytesUnder(folder: string): number {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return files.reduce((sum, { parentPath, name }) => sum + statSync(join(parentPath, name)).size, 0);
}

function each<T>(starts: Record<Variant, string>, make: (name: string, start: string) => T): Record<Variant, T> {
  const { bare, reporter, sentry } = starts;
  return { bare: make("bare", bare), reporter: make("reporter", reporter), sentry: make("sentry", sentry) };
}

function python(folder: string): Programs {
  const sdk = /^sentry-sdk==.*/m.exec(readFileSync(join(ROOT, "scripts/requirements.txt"), "utf8"))![0];
  const requirements: Record<string, string> = { reporter: join(ROOT, "clients/python"), sentry: sdk };
  const starts = {
    bare: "",
    reporter: `from forge_telemetry.crashes import Reporter
Reporter(os.environ["DSN"], "mycli@1.0.0", enabled=True, sample_rate=1e-9).install()`,
    sentry: `import sentry_sdk\nsentry_sdk.init(os.environ["DSN"], release="mycli@1.0.0")`,
  };
  execute(folder, "python3", "-m", "venv", "tools");
  const commands = each(starts, (name, start) => {
    const interpreter = join(folder, name, "bin/python");
    execute(folder, "python3", "-m", "venv", "--without-pip", name);
    if (start) execute(folder, "tools/bin/pip", "--python", interpreter, "install", requirements[name]!);
    const source = `import os, sys\n${start}\nprint("Hello")\nassert not sys.argv[1:]`;
    return [interpreter, write(join(folder, name, "mycli.py"), source)];
  });
  const size = (name: string) => bytesUnder(join(folder, name, "lib"));
  return { commands, bytes: { reporter: size("reporter"), sentry: size("sentry") }, rounds: sized(15, 2) };
}

function node(folder: string): Programs {
  const tarball = join(folder, execute(folder, "npm", "pack", "--silent", join(ROOT, "clients/node")));
  const sdk = `@sentry/node@${packages.devDependencies["@sentry/node"]}`;
  const options = `dsn: process.env.DSN, release: "mycli@1.0.0"`;
  const starts = {
    bare: "",
    reporter: `import { Reporter } from "forge-telemetry-reporter";
new Reporter({ ${options}, enabled: true, sampleRate: 1e-9 }).install();`,
    sentry: `import * as Sentry from "@sentry/node";\nSentry.init({ ${options} });`,
  };
  const commands = each(starts, (name, start) => {
    write(join(folder, name, "package.json"), `{ "name": "mycli", "type": "module" }`);
    if (start) execute(join(folder, name), "npm", "install", "--no-audit", name === "sentry" ? sdk : tarball);
    const source = `${start}\nconsole.log("Hello");\nif (process.argv[2]) throw new Error();`;
    return [process.execPath, write(join(folder, name, "cli.js"), source)];
  });
  const size = (name: string) => bytesUnder(join(folder, name, "node_modules"));
  return { commands, bytes: { reporter: size("reporter"), sentry: size("sentry") }, rounds: sized(15, 2) };
}

function rust(folder: string): Programs {
  const target = join(ROOT, "target/reporters");
  const starts = {
    bare: "",
    reporter: `forge_telemetry_reporter::Reporter::new(dsn, "mycli@1.0.0").enabled(true).sample_rate(1e-9).install();`,
    sentry: "let _client = sentry::init(dsn);",
  };
  const manifest = `[package]\nname = "mycli"\nedition = "2024"\n[dependencies]\nsentry = ${RUST_SDK}
forge-telemetry-reporter = { path = ${JSON.stringify(join(ROOT, "clients/rust"))} }`;
  write(join(folder, "Cargo.toml"), manifest);
  cpSync(join(ROOT, "clients/rust/Cargo.lock"), join(folder, "Cargo.lock"));
  const commands = each(starts, (name, start) => {
    const body = `let dsn = std::env::var("DSN").unwrap(); ${start} println!("Hello"); assert!(std::env::args().len() < 2);`;
    write(join(folder, `src/bin/${name}.rs`), `fn main() { ${body} }`);
    return [join(target, "release", name)];
  });
  execute(folder, "cargo", "build", "--release", "--target-dir", target);
  // Its runs are short, and so are the differences.
  return { commands, rounds: sized(60, 5) };
}

function millisecondsFor([command, ...args]: string[], env: Record<string, string>): number {
  const started = performance.now();
  const { stdout } = spawnSync(command!, args, { env, encoding: "utf8" });
  const elapsed = performance.now() - started;
  if (stdout !== "Hello\n") throw new Error(`${command} did not run`);
  return elapsed;
}

/** Round by round, so that a slow spell of the machine cancels out. */
function added(times: number[], bare: number[]): number {
  return median(times.map((time, round) => time - bare[round]!));
}

async function listen(): Promise<[Server, dsn: string]> {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return [server, `http://public@127.0.0.1:${(server.address() as AddressInfo).port}/7`];
}

export async function reporters(): Promise<Target[]> {
  const HOME = mkdtempSync(join(tmpdir(), "forge-telemetry-bench-"));
  // While a run blocks this process, the system takes connections and nothing answers them.
  const [silent, silentDsn] = await listen();
  // Node's SDK reports each run. A port that refuses at once keeps the network out of its time.
  const [closed, closedDsn] = await listen();
  closed.close();
  const rows: string[][] = [];
  const targets: Target[] = [];
  const aim = (measure: string, value: number, limit: number) =>
    targets.push({ measure, value, wanted: ["at most", limit], decimals: 3 });
  try {
    for (const [language, install] of Object.entries({ Python: python, Node: node, Rust: rust })) {
      mkdirSync(join(HOME, language));
      const { commands, bytes, rounds } = install(join(HOME, language));
      const times = await alternate(rounds, commands, async (it) => millisecondsFor(it, { HOME, DSN: closedDsn }));
      const [ours, theirs] = [added(times.reporter, times.bare), added(times.sentry, times.bare)];
      const crash = (command: string[]) => millisecondsFor([...command, "crash"], { HOME, DSN: silentDsn });
      const wait = (crash(commands.reporter) - crash(commands.bare)) / 1000;

      aim(`${language} reporter: added time ÷ Sentry's`, ours / theirs, 0.1);
      if (bytes) aim(`${language} reporter: installed size ÷ Sentry's`, bytes.reporter / bytes.sentry, 0.1);
      aim(`${language} reporter: seconds added to a crash, with no answer`, wait, 2);
      const sizes = [bytes?.reporter, bytes?.sentry].map((size) => (size ? figure(size / 1000) : ""));
      rows.push([language, ...[median(times.bare), ours, theirs].map((ms) => figure(ms, 2)), ...sizes]);
    }
  } finally {
    silent.close();
    rmSync(HOME, { recursive: true, force: true });
  }
  heading("Reporters");
  paragraph("A program that prints one line and is not sampled. Sentry's SDK has its default options.");
  table(["Language", "Bare, ms", "Reporter adds, ms", "SDK adds, ms", "Reporter, kB", "SDK, kB"], rows);
  return targets;
}
