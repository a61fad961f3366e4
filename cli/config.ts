// Reads a service's wrangler.toml, and writes the copies that wrangler is given in its place.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { parse, TomlError } from "smol-toml";
import type { Unstable_RawConfig } from "wrangler";
import { UsageError } from "./output.ts";
import { linkPackage } from "./package-link.ts";
import { PACKAGE_ROOT } from "./package.ts";

export type WranglerConfig = Unstable_RawConfig;

export interface ConfigFile {
  path: string;
  /** Where its relative paths start, and where `.wrangler/` is kept. */
  folder: string;
  config: WranglerConfig;
}

const FILE_NAME = "wrangler.toml";

function read(path: string): ConfigFile {
  try {
    return { path, folder: dirname(path), config: parse(readFileSync(path, "utf8").replace(/^\uFEFF/, "")) };
  } catch (error) {
    // The error's own message quotes the lines around the fault, which may hold a secret.
    const where = error instanceof TomlError && ` Line ${error.line}: ${error.message.split("\n")[0]}.`;
    throw new UsageError(`${path} cannot be read.${where || ""}`, where ? {} : { cause: error });
  }
}

/** The file that was named, or else the working folder's own, if it has one. */
export function findConfig(named?: string): ConfigFile | undefined {
  if (named === undefined && !existsSync(FILE_NAME)) return undefined;
  const file = read(resolve(named ?? FILE_NAME));
  // Deploying or destroying some other Worker would be hard to undo.
  if (!file.config.durable_objects?.bindings?.some(({ name }) => name === "LEDGER")) {
    throw new UsageError(
      `${file.path} has no LEDGER binding, so it is for another Worker. ` +
        "Give the service a folder of its own with `forge-telemetry init telemetry`, and run this there.",
    );
  }
  linkPackage(file.folder, basename(file.path));
  return file;
}

export function requireConfig(named?: string): ConfigFile {
  const file = findConfig(named);
  if (file) return file;
  throw new UsageError(`There is no ${FILE_NAME} here. Run \`forge-telemetry init\`, or name one with --config.`);
}

/** The package's own configuration, with nothing left to build and fit to be written anywhere. */
export function packagedConfig(): WranglerConfig {
  return { ...withAbsolutePaths(read(join(PACKAGE_ROOT, FILE_NAME))), build: undefined };
}

export function withAbsolutePaths({ config, folder }: ConfigFile): WranglerConfig {
  const absolute = (path?: string) => path && resolve(folder, path);
  return {
    ...config,
    main: absolute(config.main),
    assets: config.assets && { ...config.assets, directory: absolute(config.assets.directory) },
    build: config.build && { ...config.build, cwd: absolute(config.build.cwd ?? ".") },
  };
}

/** Returns the path of the file. */
export function writeConfig(config: WranglerConfig, folder: string): string {
  const path = join(folder, "wrangler.json");
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, JSON.stringify(config, null, 2));
  return path;
}
