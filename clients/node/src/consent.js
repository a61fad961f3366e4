// The user's answer and the random id of this install, each kept in a file.
"use strict";
const { builtin } = require("./builtin.js");

const { mkdirSync, readFileSync, writeFileSync } = builtin("node:fs");
const { isAbsolute, join } = builtin("node:path");

/** @returns {string} */
function randomId() {
  return builtin("node:crypto").randomBytes(16).toString("hex");
}

/** @param {string} project @returns {string | undefined} */
function folderOf(project) {
  const { XDG_CONFIG_HOME, APPDATA, HOME } = process.env;
  const base = [XDG_CONFIG_HOME, APPDATA, HOME && join(HOME, ".config")].find((path) => path && isAbsolute(path));
  return base && join(base, "forge-telemetry", project.replace(/[^\w.-]/g, "_"));
}

class Consent {
  #folder;
  #answer;
  #hasAsked = false;

  /** @param {string} project @param {boolean | undefined} enabled */
  constructor(project, enabled) {
    this.#folder = folderOf(project);
    this.#answer = enabled ?? undefined;
    this.file = this.#folder && join(this.#folder, "answer");
    /** Shown with the question, and kept only after a yes. */
    this.proposedId = this.#keptId() ?? randomId();
  }

  /** Undefined while nobody has said. @returns {boolean | undefined} */
  answer() {
    if (!["", "0", "false"].includes(process.env.DO_NOT_TRACK?.toLowerCase() ?? "")) return false;
    // Only true agrees: the text "false", taken from a setting, must not.
    if (this.#answer !== undefined) return this.#answer === true;
    const kept = this.#read("answer");
    return kept === "yes" || (kept === "no" ? false : undefined);
  }

  /** True once: a question that gets no answer is asked again, but not in this run. @returns {boolean} */
  takeTurnToAsk() {
    const isFirst = !this.#hasAsked;
    this.#hasAsked = true;
    return isFirst;
  }

  /** @param {boolean} answer @returns {void} */
  remember(answer) {
    this.#answer = answer;
    this.#write("answer", answer ? "yes" : "no");
  }

  /**
   * Undefined if it cannot be kept, since a new id for each run would pass for many installs.
   * @returns {string | undefined}
   */
  installId() {
    if (!this.#keptId()) this.#write("id", this.proposedId);
    return this.#keptId();
  }

  /** @returns {string | undefined} */
  #keptId() {
    return /^[0-9a-f]{32}$/.exec(this.#read("id"))?.[0];
  }

  /** @param {string} name @returns {string} */
  #read(name) {
    try {
      return this.#folder ? readFileSync(join(this.#folder, name), "utf8").trim() : "";
    } catch {
      return "";
    }
  }

  /** @param {string} name @param {string} text @returns {void} */
  #write(name, text) {
    try {
      if (!this.#folder) return;
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      writeFileSync(join(this.#folder, name), `${text}\n`);
    } catch {
      // A read-only home.
    }
  }
}

module.exports = { Consent, randomId };
