// Tells the project's files from the user's.
"use strict";
const { builtin } = require("./builtin.js");

const { readFileSync, realpathSync } = builtin("node:fs");
const { dirname, isAbsolute, join, parse, relative, sep } = builtin("node:path");

/** @typedef {{ name: string, root: string }} Package */

class Packages {
  #modules;
  /** @type {Map<string, string | undefined>} */
  #texts = new Map();

  /** @param {string[]} modules */
  constructor(modules) {
    this.#modules = modules.map((module) => module.replaceAll("/", "."));
  }

  /**
   * A file of the project's, named as Sentry's SDK names one in node_modules, wherever it is installed.
   * @param {string} path @returns {{ module: string, filename: string } | undefined}
   */
  own(path) {
    const found = isAbsolute(path) ? this.#packageOf(dirname(path)) : undefined;
    if (!found) return undefined;
    const inside = relative(found.root, path);
    const { dir, name } = parse(inside);
    const module = `${[...found.name.split("/"), ...dir.split(sep)].filter(Boolean).join(".")}:${name}`;
    const isOwn = this.#modules.some((own) => module.startsWith(`${own}.`) || module.startsWith(`${own}:`));
    return isOwn ? { module, filename: inside.replaceAll(sep, "/") } : undefined;
  }

  /** Whether the script that Node was started with is the project's. @returns {boolean} */
  ownsProgram() {
    try {
      return this.own(realpathSync(process.argv[1] ?? "")) !== undefined;
    } catch {
      return false;
    }
  }

  /** @param {string} path @returns {string | undefined} */
  read(path) {
    if (!this.#texts.has(path)) {
      try {
        this.#texts.set(path, readFileSync(path, "utf8"));
      } catch {
        this.#texts.set(path, undefined);
      }
    }
    return this.#texts.get(path);
  }

  /** @param {string} folder @returns {Package | undefined} */
  #packageOf(folder) {
    const installed = installedPackage(folder);
    if (installed) return installed;
    // One without a name only sets the module format of its folder.
    const name = nameIn(this.read(join(folder, "package.json")));
    if (name) return { root: folder, name };
    return dirname(folder) === folder ? undefined : this.#packageOf(dirname(folder));
  }
}

/** @param {string} path @returns {Package | undefined} */
function installedPackage(path) {
  const [, root, name] = /^(.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+))/.exec(path) ?? [];
  return root && name ? { root, name: name.replace("\\", "/") } : undefined;
}

/** @param {string | undefined} manifest @returns {string | undefined} */
function nameIn(manifest) {
  try {
    const { name } = JSON.parse(manifest ?? "");
    return typeof name === "string" ? name : undefined;
  } catch {
    return undefined;
  }
}

module.exports = { installedPackage, Packages };
