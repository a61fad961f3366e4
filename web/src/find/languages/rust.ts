// Rust prints where it panicked and, with RUST_BACKTRACE=1, each function with its file on the next line.
import { isOwn, shorten, type Crash, type Frame } from "../crash.ts";

const PANIC = /^\s*thread '.*panicked at (?:'.*', )?(.+):(\d+):\d+:?$/;
const SYMBOL = /^\s*\d+:\s+(?:0x[0-9a-f]+ - )?(.+?)(?:::h[0-9a-f]{16})?$/;
const PLACE = /^\s+at (.+?):(\d+)(?::\d+)?$/;
const UNNAMED = "<unknown>";

interface Call {
  symbol: string;
  path?: string;
  line?: number;
}

/** Type arguments can name the user's types. */
function withoutArguments(symbol: string): string {
  const shorter = symbol.replace(/(?<=[\w\]])(::)?(<[^<>]*>|\[[0-9a-f]+\])/g, "");
  return shorter === symbol ? symbol : withoutArguments(shorter);
}

/** What a file tells of a function in it, if its folder is named for one of the project's crates. */
function frameInFile(path: string, modules: string[]): Frame | undefined {
  const [, folder = "", file = ""] = /^.*?([^/]+?)(?:-\d+\.[^/]*)?\/src\/([\w/]+)\.rs$/.exec(path) ?? [];
  const parts = [folder.replaceAll("-", "_"), ...file.split("/").filter((part) => !/^(main|lib|mod)$/.test(part))];
  return isOwn(folder, modules) ? { module: parts.join("::"), function: UNNAMED } : undefined;
}

/** A closure counts as the function that it is in. */
function ownFrame({ symbol, path = "" }: Call, modules: string[]): Frame | undefined {
  // In `<Type as Trait>::method`, a trait of the user's makes the method theirs.
  const name = withoutArguments(symbol.replaceAll("->", "")).replace(
    /^<&?(?:mut )?([\w:]+)(?: as ([\w:]+))?>/,
    (whole, type, trait = "std") => (isOwn(trait, [...modules, "core", "alloc", "std"]) ? type : whole),
  );
  if (!name.includes("::")) {
    // A build with only line tables has bare names.
    const frame = frameInFile(path, modules);
    return frame && /^\w+$/.test(name) ? { ...frame, function: name } : frame;
  }
  const parts = /^\w+(::\w+)+/.exec(name)?.[0].split("::") ?? [];
  const last = parts.pop();
  const module = parts.filter((part) => !/^[A-Z]/.test(part)).join("::");
  return last && isOwn(module, modules) ? { module, function: last } : undefined;
}

export function readRust(lines: string[], modules: string[]): Crash | undefined {
  const calls: Call[] = [];
  let panic: Call | undefined;
  for (const text of lines.map((line) => line.replaceAll("\\", "/"))) {
    const [, panicked, panicLine] = PANIC.exec(text) ?? [];
    // Later panics follow from the first.
    if (panicked && panic) break;
    const [, symbol] = SYMBOL.exec(text) ?? [];
    const [, path, line] = PLACE.exec(text) ?? [];
    if (panicked) panic = { symbol: "", path: panicked, line: Number(panicLine) };
    else if (symbol) calls.push({ symbol });
    else if (path) Object.assign(calls.at(-1) ?? {}, { path, line: Number(line) });
  }
  const own = calls.filter((call) => ownFrame(call, modules));
  if (!panic && own.length === 0) return undefined;

  const frames = own.map((call) => ownFrame(call, modules)!);
  // Without debug info only the panic has a line. A relative path is that of the program which was built.
  const { path = "", line } = panic ?? {};
  const isProgram = frames.some((it) => it.function === "main") && !/^(\/|\w:|library\/)/.test(path);
  const inFile = frameInFile(path, modules);
  if (frames.length === 0 && inFile) frames.push(inFile);
  const site = own[0]?.line ?? (isProgram || inFile ? line : undefined);
  return { platform: "native", type: "panic", frames: shorten(frames), line: site };
}
