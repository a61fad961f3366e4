// Runs a function in a child process. An uncaught error leaves no event loop to wait in, and only a process can be
// stopped in the middle of a DNS look-up.
"use strict";
const { builtin } = require("./builtin.js");

const { spawn, spawnSync } = builtin("node:child_process");

/**
 * @typedef {object} Job
 * @property {(load: typeof builtin, input: string) => void} main Uses nothing outside itself, and prints its result.
 * @property {string} input
 * @property {number} timeoutMs
 * @property {boolean} [usesTerminal]
 */
/** @typedef {{ output: string, isLate: boolean }} Outcome */
/** @template T @typedef {Generator<Job, T, Outcome>} Steps */

/** False in a single executable, whose path would start the program again. @returns {boolean} */
function canRun() {
  if ("pkg" in process) return false;
  try {
    return !builtin("node:sea").isSea();
  } catch {
    return true;
  }
}

/** @param {Job} job @returns {[string, string[], import("node:child_process").SpawnOptions]} */
function command({ main, input, timeoutMs, usesTerminal }) {
  // NODE_OPTIONS may preload the host's own tools. The next two make Electron and a compiled Bun program act as Node.
  const env = { ...process.env, NODE_OPTIONS: "", ELECTRON_RUN_AS_NODE: "1", BUN_BE_BUN: "1", REPORTER_INPUT: input };
  return [
    process.execPath,
    ["-e", `(${main})(require, process.env.REPORTER_INPUT)`],
    {
      env,
      stdio: usesTerminal ? ["inherit", "pipe", "inherit"] : ["ignore", "pipe", "ignore"],
      timeout: Math.max(Math.round(timeoutMs), 1),
      killSignal: "SIGKILL",
      windowsHide: true,
    },
  ];
}

/** @param {Steps<void>} steps @returns {void} */
function runBlocking(steps) {
  for (let step = steps.next(); !step.done;) {
    const { stdout, signal } = spawnSync(...command(step.value));
    step = steps.next({ output: String(stdout ?? ""), isLate: signal === "SIGKILL" });
  }
}

/** @param {Steps<void>} steps @returns {Promise<void>} */
async function run(steps) {
  for (let step = steps.next(); !step.done;) {
    const child = spawn(...command(step.value));
    let output = "";
    const signal = await new Promise((resolve) => {
      child.on("error", resolve).on("close", (_, killedBy) => resolve(killedBy));
      child.stdout?.setEncoding("utf8").on("data", (text) => (output += text));
    });
    step = steps.next({ output, isLate: signal === "SIGKILL" });
  }
}

module.exports = { canRun, run, runBlocking };
