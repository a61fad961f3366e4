// Go prints the goroutine that panicked first: each function, with its file on the next line.
import { isOwn, shorten, type Crash } from "../crash.ts";

const GOROUTINE = /^\s*goroutine \d+ .*\[running.*\]:$/;
const CALL = /^\s*((?:[\w.~-]+\/)*[\w%-]+)\.(\S+)\([^()]*\)$/;
const PLACE = /:(\d+)(?: \+0x[0-9a-f]+.*)?$/;

/** Go prints a runtime error's message, and not its type. */
function typeIn(lines: string[]): string {
  const message = lines.find((line) => line.includes("panic: ")) ?? "";
  if (/runtime error: (index|slice bounds) out of range/.test(message)) return "runtime.boundsError";
  if (message.includes("panic: interface conversion: ")) return "runtime.TypeAssertionError";
  if (message.includes("panic: assignment to entry in nil map")) return "runtime.plainError";
  return message.includes("runtime error: ") ? "runtime.errorString" : "panic";
}

export function readGo(lines: string[], modules: string[]): Crash | undefined {
  const start = lines.findIndex((line) => GOROUTINE.test(line));
  if (start < 0) return undefined;
  const end = lines.indexOf("", start);
  const stack = lines.slice(start + 1, end < 0 ? undefined : end);
  // The package `main` is left out unless `modules` names it, since the user's program has one too.
  const own = stack.flatMap((text, at) => {
    const [, module = "", name = ""] = CALL.exec(text) ?? [];
    const line = Number(PLACE.exec(stack[at + 1] ?? "")?.[1]) || undefined;
    return isOwn(module, modules) ? [{ module, function: name, line }] : [];
  });
  return { platform: "go", type: typeIn(lines), frames: shorten(own), line: own[0]?.line };
}
