// Python prints each cause before the exception that it led to, and a group's members after the group.
import { isOwn, OTHER, raises, shorten, type Crash } from "../crash.ts";

const CALL = /^\s*File "(.+)", line (\d+), in (\S+)$/;
const RAISED = /^([A-Za-z_][\w.<>]*)(?::|$)/;
const REPEATED = /^\s*\[Previous line repeated/;
const BUILT_IN =
  `ArithmeticError AssertionError AttributeError BaseException BlockingIOError BrokenPipeError BufferError
  ChildProcessError ConnectionAbortedError ConnectionError ConnectionRefusedError ConnectionResetError EOFError Exception
  FileExistsError FileNotFoundError FloatingPointError ImportError IndentationError IndexError InterruptedError
  IsADirectoryError KeyError KeyboardInterrupt LookupError MemoryError ModuleNotFoundError NameError NotADirectoryError
  NotImplementedError OSError OverflowError PermissionError ProcessLookupError RecursionError ReferenceError RuntimeError
  StopAsyncIteration StopIteration SyntaxError SystemError TabError TimeoutError TypeError UnboundLocalError
  UnicodeDecodeError UnicodeEncodeError UnicodeError ValueError ZeroDivisionError`.split(/\s+/);
/** Standard modules whose exceptions come from C, with no frame to show where they are from. */
const COMPILED = /^(_\w+|asyncio|binascii|decimal|io|re|socket|sqlite3|ssl|struct|termios|xml|zlib)$/;
const SLIPS =
  /^((Attribute|Index|Key|Name|Overflow|Type|UnboundLocal|Unicode(De|En)code|Value|ZeroDivision)Error|StopIteration)$/;

interface Call {
  path: string;
  line: number;
  function: string;
  source?: string;
}

interface Raised {
  name: string;
  /** Innermost first. */
  calls: Call[];
  /** How deep it lies in exception groups. */
  depth: number;
  /** How it follows the one before. */
  link?: "cause" | "context";
}

function exceptionsIn(lines: string[]): Raised[] {
  const found: Raised[] = [];
  let [calls, link]: [Call[], Raised["link"]] = [[], undefined];
  let indent = 0;
  for (const line of lines) {
    const [, margin = "", text = line] = /^(\s*)\| ?(.*)$/.exec(line) ?? [];
    const [, path, number, name = ""] = CALL.exec(text) ?? [];
    const [last] = calls;
    const raised = RAISED.exec(text.trimStart())?.[1];
    if (path) {
      calls.unshift({ path: path.replaceAll("\\", "/"), line: Number(number), function: name });
      indent = text.search(/\S/);
    } else if (last && REPEATED.test(text)) calls.unshift(last, last);
    else if (last && text.search(/\S/) > indent) last.source ??= text;
    else if (last && raised) {
      found.push({ name: raised, calls, depth: margin.length, link });
      [calls, link] = [[], undefined];
    } else if (text.includes("was the direct cause of")) link = "cause";
    else if (text.includes("During handling of the above")) link = "context";
  }
  return found;
}

/** The part of a path that is below the folder of installed packages, or of Python's own. */
const installed = (path: string) =>
  /^.*\/(?:(?:site|dist)-packages|lib(?:64)?\/python[\d.]+t?|Lib)\/(.+)$/.exec(path)?.[1];

/** The folder that a file would be imported from as one of the project's, and its module. */
function locate(path: string, modules: string[]): { root: string; module: string } | undefined {
  const stem = path.replace(/(\/__init__)?\.py$/, "");
  const parts = stem.split("/");
  const endings = parts.map((_, at) => parts.slice(at).join("/")).reverse();
  const inside = installed(stem) ?? endings.find((ending) => isOwn(ending, modules)) ?? "";
  if (!isOwn(inside, modules) || !/^[\w/]+$/.test(inside)) return undefined;
  return { root: stem.slice(0, -inside.length), module: inside.replaceAll("/", ".") };
}

/** Python prints no module for a built-in type, and none for one of the user's script. */
function typeOf({ name, calls }: Raised, site: Call | undefined, modules: string[]): string {
  const parts = name.split("<locals>.").at(-1)!.split(".");
  const firstClass = parts.findIndex((part) => /^_?[A-Z]/.test(part));
  const type = parts.slice(firstClass).join(".");
  const packageOf = ({ path }: Call) => installed(path)?.split(/[/.]/)[0];
  const [home = ""] = name.split(".");
  // A package that also calls the project may be the user's program.
  const callers = calls.slice(site ? calls.indexOf(site) : 0).map(packageOf);
  const isLibrary = COMPILED.test(home) || (calls.map(packageOf).includes(home) && !callers.includes(home));
  const isPublic = name.includes(".") ? isOwn(name, modules) || isLibrary : BUILT_IN.includes(name);
  return isPublic || site?.source?.split(/\W+/).includes(type) ? type : OTHER;
}

export function readPython(lines: string[], modules: string[]): Crash | undefined {
  const all = exceptionsIn(lines);
  const paths = [...new Set(all.flatMap(({ calls }) => calls.map(({ path }) => path)))];
  const located = new Map(paths.map((path) => [path, locate(path, modules)]));
  const candidates = paths.filter((path) => located.get(path));
  // The project is where it is installed, or else where it failed. Another folder that bears its name is the user's.
  const home = located.get(candidates.find(installed) ?? candidates[0] ?? "");
  const crashes = all.map((raised): Crash => {
    const own = raised.calls.filter(({ path }) => home && located.get(path)?.root === home.root);
    const frames = own.map((call) => ({ module: located.get(call.path)!.module, function: call.function }));
    const [site] = own;
    const type = typeOf(raised, site, modules);
    return { platform: "python", type, frames: shorten(frames), line: site?.line, source: site?.source };
  });

  let chosen: number | undefined;
  for (const [at, { frames, type, source = "raise" }] of crashes.entries()) {
    const { link, depth } = all[at]!;
    if (frames.length === 0) continue;
    // A slip in the code that handles an error is a bug of its own.
    const isNewBug = link === "context" && SLIPS.test(type) && !raises(source, type);
    const held = chosen === undefined ? undefined : all[chosen]!;
    const isMember = held?.name.endsWith("Group") && depth > held.depth;
    const isInSameChain = all.slice((chosen ?? 0) + 1, at + 1).every((it) => it.link);
    if (!held || isMember || (isNewBug && isInSameChain)) chosen = at;
  }
  return crashes.at(chosen ?? -1);
}
