// Yarn's Plug'n'Play has no node_modules, and moves the package at each upgrade. A link gives wrangler.toml a fixed path.
import { existsSync, mkdirSync, readFileSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { PACKAGE_ROOT } from "./package.ts";

export const PACKAGE_LINK = ".wrangler/package";

/** Points the link at this package, if the folder's configuration uses it. */
export function linkPackage(folder: string, configName = "wrangler.toml"): void {
  const [config, link] = [join(folder, configName), join(folder, PACKAGE_LINK)];
  if (!existsSync(config) || !readFileSync(config, "utf8").includes(`${PACKAGE_LINK}/`)) return;
  if (existsSync(link) && realpathSync(link) === realpathSync(PACKAGE_ROOT)) return;
  mkdirSync(dirname(link), { recursive: true });
  rmSync(link, { recursive: true, force: true });
  // On Windows, only a junction needs no privileges.
  symlinkSync(PACKAGE_ROOT, link, "junction");
}
