// Reduces an error to what the service groups it by. What is not named here never leaves.
"use strict";
/** @import { Packages } from "./packages.js" */
const { builtin } = require("./builtin.js");
const { installedPackage } = require("./packages.js");

/** @typedef {{ filename: string, lineno: number, line_hash?: string, line_raises?: true }} Site */
/**
 * @typedef {object} Crash
 * @property {string} type
 * @property {{ module: string, function: string }[]} frames Innermost first.
 * @property {Site} [site] Where the innermost stood. Its source is only hashed, since it may spell out the message.
 */
/** @typedef {{ path: string, called: string, line: number }} Call */
/** @typedef {Partial<Error & { code: unknown, errors: unknown }>} Thrown */

const STANDARD_TYPES = /^(Aggregate|Assertion|Eval|Range|Reference|Syntax|Type|URI|Abort|Timeout|System)?Error$/;
const CALL = /^\s+at (?:async )?(?:(.+?) \((.+):(\d+):\d+\)|(.+):(\d+):\d+)$/;
/** Sentry's SDK cuts a longer one, and a minified line is no single statement. */
const MAX_LINE_LENGTH = 150;
const MAX_CHAIN = 32;
const MAX_FUNCTIONS = 10;
/** Enough for the service to know a stack overflow by its cycle. */
const MAX_REPEATS = 3;

/**
 * The deepest cause with frames of the project's, or else the error itself. Undefined if it is no crash.
 * @param {unknown} thrown @param {Packages} packages @returns {Thrown | undefined}
 */
function findCause(thrown, packages) {
  /** @type {Thrown} */
  const error = Object(thrown);
  const chain = [...deepestFirst(error, new Set())];
  if (chain.some(({ code }) => code === "EPIPE")) return undefined;
  const own = chain.find((it) => callsOf(it).some(({ path }) => packages.own(path)));
  // A group's own type says nothing.
  return own ?? (Array.isArray(error.errors) ? chain[0] : error);
}

/** @param {Thrown} error @param {Set<Thrown>} seen @returns {Generator<Thrown>} */
function* deepestFirst(error, seen) {
  if (seen.has(error) || seen.size >= MAX_CHAIN) return;
  seen.add(error);
  for (const inner of [error.cause, ...(Array.isArray(error.errors) ? error.errors : [])]) {
    if (inner && typeof inner === "object") yield* deepestFirst(inner, seen);
  }
  yield error;
}

/** Innermost first. @param {Thrown} error @returns {Call[]} */
function callsOf({ stack, message }) {
  if (typeof stack !== "string") return [];
  // The message comes first, and may quote another stack.
  const start = typeof message === "string" && message.includes("\n") ? stack.indexOf(message) : -1;
  const lines = stack.slice(start < 0 ? 0 : start + String(message).length).split("\n");
  return lines.flatMap((text) => {
    const [, called = "", ...place] = CALL.exec(text) ?? [];
    const [file, line] = place.filter(Boolean);
    if (!file) return [];
    const path = file.startsWith("file:") ? builtin("node:url").fileURLToPath(file) : file;
    return [{ path, called, line: Number(line) }];
  });
}

/** @param {Thrown} error @param {Packages} packages @returns {Crash} */
function scrub(error, packages) {
  const calls = callsOf(error);
  /** @type {Crash} */
  const crash = { type: typeOf(error, calls, packages), frames: [] };
  const repeats = new Map();
  for (const call of calls) {
    const own = packages.own(call.path);
    if (!own) continue;
    const source = packages.read(call.path);
    // V8 writes "TheirClass.load [as theirName]".
    const name = call.called.split(" [as ")[0]?.split(/[. ]/).at(-1);
    const frame = { module: own.module, function: isWrittenIn(source, name) ? name : "?" };
    const key = JSON.stringify(frame);
    repeats.set(key, (repeats.get(key) ?? 0) + 1);
    if (repeats.size > MAX_FUNCTIONS) break;
    if (repeats.get(key) <= MAX_REPEATS) crash.frames.push(frame);
    crash.site ??= { filename: own.filename, lineno: call.line, ...hashOfLine(source, call.line, crash.type) };
  }
  return crash;
}

/**
 * A name can be computed from the user's data, so it counts only if the source spells it out. A source map may point
 * to a file that was not shipped.
 * @param {string | undefined} source @param {unknown} name @returns {name is string}
 */
function isWrittenIn(source, name) {
  if (typeof name !== "string" || !/^#?[\w$]+$/.test(name)) return false;
  return source === undefined || new RegExp(`(?<![\\w$])${name.replaceAll("$", "\\$")}(?![\\w$])`).test(source);
}

/** @param {Thrown} error @param {Call[]} calls @param {Packages} packages @returns {string} */
function typeOf({ name, code }, calls, packages) {
  if (name === "Error" && typeof code === "string" && isStandardCode(code)) return code;
  if (typeof name === "string" && STANDARD_TYPES.test(name)) return name;
  // A stack starts where its error was made.
  const { path = "" } = calls.find((call) => !call.path.startsWith("node:")) ?? {};
  const home = installedPackage(path)?.name;
  // What calls the project may be the user's program, even if it is installed.
  const callers = calls.slice(calls.findIndex((call) => packages.own(call.path)) + 1);
  const isPublic = packages.own(path) || (home && callers.every((call) => installedPackage(call.path)?.name !== home));
  return isPublic && isWrittenIn(packages.read(path) ?? "", name) ? name : "other";
}

/** @param {string} code @returns {boolean} */
function isStandardCode(code) {
  const known = [...builtin("node:util").getSystemErrorMap().values()].map(([name]) => name);
  return known.includes(code) || code === "ENOTFOUND";
}

/**
 * @param {string | undefined} source @param {number} line @param {string} type
 * @returns {Pick<Site, "line_hash" | "line_raises">}
 */
function hashOfLine(source, line, type) {
  const text = source?.split("\n", line)[line - 1] ?? "";
  const code = text.replace(/[\s'"`]/g, "");
  if (!code || text.length > MAX_LINE_LENGTH) return {};
  const hash = builtin("node:crypto").createHash("sha256").update(code).digest("hex");
  const raises = /\b(raise|throw|assert)\b/.test(text) || text.includes(`${type}(`);
  return { line_hash: hash.slice(0, 16), line_raises: raises || undefined };
}

module.exports = { findCause, scrub };
