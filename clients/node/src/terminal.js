// Talks to the user on standard error, so that the program's output stays its own.
"use strict";
/** @import { Steps } from "./child.js" */
const { builtin } = require("./builtin.js");

const { readFileSync, writeSync } = builtin("node:fs");
const { isatty } = builtin("node:tty");

/** A terminal is no proof that anybody sits at it. */
const PATIENCE_MS = 30_000;

/** A background job that read the terminal would be stopped. Only Linux tells. @returns {boolean} */
function isInBackground() {
  try {
    const [, , group, , , foreground] = readFileSync("/proc/self/stat", "utf8").split(") ").at(-1)?.split(" ") ?? [];
    return foreground !== "-1" && foreground !== group;
  } catch {
    return false;
  }
}

/** @returns {boolean} */
function isAttended() {
  return isatty(0) && isatty(2) && !isInBackground();
}

/** Past `process.stderr`, where a closed pipe would be a new uncaught error. @param {string} text @returns {void} */
function write(text) {
  try {
    writeSync(2, text);
  } catch {
    // Nobody is reading.
  }
}

/**
 * Runs in the child, which shows the question itself so that no Ctrl-C comes before it.
 * @param {typeof builtin} load @param {string} question @returns {void}
 */
function readLine(load, question) {
  load("node:fs").writeSync(2, question);
  process.stdin.once("data", (line) => process.stdout.write(line, () => process.exit()));
}

/** Undefined if no answer came. @param {string} question @returns {Steps<string | undefined>} */
function* ask(question) {
  const { output } = yield { main: readLine, input: question, timeoutMs: PATIENCE_MS, usesTerminal: true };
  if (!output.endsWith("\n")) write("\n");
  // A terminal that the program left in raw mode sends Ctrl-C and Ctrl-D as text.
  return ["", "\x03", "\x04"].includes(output) ? undefined : output;
}

module.exports = { ask, isAttended, write };
