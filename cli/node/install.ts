// Unpacks Node.js from its npm package, if the package is the one that this release was tested with.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { extract } from "tar";
import { downloadPackage } from "./registry.ts";

export interface Build {
  name: string;
  version: string;
  /** Of the tarball, as in a lock file. */
  integrity: string;
}

export async function installNode({ name, version, integrity }: Build, path: string, signal?: AbortSignal) {
  mkdirSync(dirname(path), { recursive: true });
  // The last step is a rename, so neither an interruption nor a second command finds half a program.
  const scratch = mkdtempSync(`${path}.partial-`);
  try {
    const file = await downloadPackage(name, version, scratch, signal);
    if (`sha512-${createHash("sha512").update(readFileSync(file)).digest("base64")}` !== integrity) {
      throw new Error(`the registry's ${name}@${version} does not have the expected checksum`);
    }
    await extract({ file, cwd: scratch, strip: 2, preserveOwner: false }, [`package/bin/${basename(path)}`]);
    const program = join(scratch, basename(path));
    if (spawnSync(program, ["--version"]).status !== 0) throw new Error(`${name} does not run on this machine`);
    renameSync(program, path);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
