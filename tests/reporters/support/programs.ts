// The programs in ../programs, each with its reporter installed from a freshly built package, outside the checkout.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../../scripts/root.ts";
import { PYTHON } from "../../e2e/support/processes.ts";

const SOURCES = join(ROOT, "tests/reporters/programs");
/** Shared with examples/rust, so that the dependencies compile once. */
export const RUST_TARGET = join(ROOT, "target/reporters");

export interface Program {
  folder: string;
  /** Takes a scenario and an argument. */
  mycli: string[];
  /** Somebody's program, which has mycli as a library. */
  host: string[];
  /** What it needs to find Sentry's SDK. */
  sdkEnvironment: Record<string, string>;
}

export function execute(folder: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd: folder, encoding: "utf8", stdio: "pipe" });
}

/** Returns the path of the environment's own site-packages. */
export function installWheel(folder: string): string {
  execute(folder, PYTHON, "-m", "venv", "--without-pip", "venv");
  const pip = ["-m", "pip", "--disable-pip-version-check"];
  execute(folder, PYTHON, ...pip, "wheel", "--wheel-dir", "dist", join(ROOT, "clients/python"));
  const wheel = join("dist", readdirSync(join(folder, "dist"))[0]!);
  execute(folder, PYTHON, ...pip, "--python", "venv/bin/python", "install", "--no-index", wheel);
  return sitePackages(join(folder, "venv/bin/python"));
}

function sitePackages(python: string): string {
  return execute(ROOT, python, "-c", "import site; print(site.getsitepackages()[0])").trim();
}

export function pythonProgram(folder: string): Program {
  cpSync(join(SOURCES, "python/mycli"), join(installWheel(folder), "mycli"), { recursive: true });
  cpSync(join(SOURCES, "python/Secrethost.py"), join(folder, "Secrethost.py"));
  const python = join(folder, "venv/bin/python");
  const sdkEnvironment = { PYTHONPATH: sitePackages(PYTHON) };
  return { folder, mycli: [python, "-m", "mycli"], host: [python, "Secrethost.py"], sdkEnvironment };
}

export function installTarball(folder: string): void {
  const tarball = execute(folder, "npm", "pack", "--silent", join(ROOT, "clients/node")).trim();
  execute(folder, "npm", "install", "--prefix", ".", "--offline", "--no-audit", "--no-fund", `./${tarball}`);
}

export function nodeProgram(folder: string): Program {
  installTarball(folder);
  cpSync(join(SOURCES, "node/mycli"), join(folder, "node_modules/mycli"), { recursive: true });
  cpSync(join(SOURCES, "node/Secrethost.mjs"), join(folder, "Secrethost.mjs"));
  symlinkSync(join(ROOT, "node_modules/@sentry"), join(folder, "node_modules/@sentry"));
  const node = process.execPath;
  return { folder, mycli: [node, "node_modules/mycli/cli.js"], host: [node, "Secrethost.mjs"], sdkEnvironment: {} };
}

export function rustProgram(folder: string): Program {
  const manifest = join(ROOT, "clients/rust/Cargo.toml");
  const packaging = ["--locked", "--no-verify", "--allow-dirty", "--manifest-path", manifest, "--target-dir", "dist"];
  execute(folder, "cargo", "package", ...packaging);
  const crate = readdirSync(join(folder, "dist/package")).find((name) => name.endsWith(".crate"))!;
  mkdirSync(join(folder, "reporter"));
  execute(folder, "tar", "-xzf", join("dist/package", crate), "-C", "reporter", "--strip-components=1");
  cpSync(join(SOURCES, "rust"), join(folder, "rust"), { recursive: true });
  cpSync(join(ROOT, "clients/rust/Cargo.lock"), join(folder, "rust/Cargo.lock"));
  return buildRust(folder, "debug", []);
}

/** `settings` are those of a profile. They hold for the programs alone, so that no dependency compiles again. */
export function buildRust(folder: string, name: string, settings: string[], ...args: string[]): Program {
  const overrides = ["mycli", "secret-host"].flatMap((crate) =>
    settings.map((setting) => `--config=profile.dev.package.${crate}.${setting}`),
  );
  execute(join(folder, "rust"), "cargo", "build", "--target-dir", RUST_TARGET, ...overrides, ...args);
  const [mycli, host] = ["conformance", "secret-host"].map((binary) => {
    cpSync(join(RUST_TARGET, "debug", binary), join(folder, name, binary));
    return [join(folder, name, binary)];
  });
  return { folder, mycli: mycli!, host: host!, sdkEnvironment: {} };
}
