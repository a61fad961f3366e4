// Reduces a pasted traceback to what a reporter would have sent. Its message, paths and foreign frames are left out.
import type { Crash } from "./crash.ts";
import { readGo } from "./languages/go.ts";
import { readJava } from "./languages/java.ts";
import { readNode } from "./languages/node.ts";
import { readPython } from "./languages/python.ts";
import { readRuby } from "./languages/ruby.ts";
import { readRust } from "./languages/rust.ts";

const MAX_LINES = 20_000;
/** Longer lines are messages or minified code. Cutting them also bounds the time of each pattern. */
const MAX_LINE_LENGTH = 1000;
// eslint-disable-next-line no-control-regex
const COLOURS = /\x1b\[[\d;]*m/g;

/** Undefined if the text is no traceback. One without the project's code has no frames. */
export function readTraceback(text: string, modules: string[]): Crash | undefined {
  const all = text.replace(COLOURS, "").split(/\r?\n/);
  const lines = all.slice(-MAX_LINES).map((line) => line.slice(0, MAX_LINE_LENGTH).trimEnd());
  const readings = [readPython, readNode, readRust, readJava, readGo, readRuby].flatMap(
    (read) => read(lines, modules) ?? [],
  );
  // A message may quote a traceback of another language.
  return readings.find(({ frames }) => frames.length > 0) ?? readings[0];
}
