// Node prints the line that threw, then the error, and then its causes and members, each indented further.
import { isOwn, OTHER, shorten, UNNAMED, type Crash } from "../crash.ts";

const CALL = /^\s*at (?:async )?(?:(\S.*?) \((.+):(\d+):\d+\)|(\S.*):(\d+):\d+)(?: \{|,)?$/;
const HEADING = /^(\s*)(?:\[cause\]: |cause: |Uncaught )?([A-Z][\w$]*)(?: \[\w+\])?(?:: (.*))?$/;
const STANDARD_TYPES = /^(Aggregate|Assertion|Eval|Range|Reference|Syntax|Type|URI|Abort|Timeout|System)?Error$/;
/** "ENOENT: no such file", "connect ECONNREFUSED ::1", "spawn git ENOENT". */
const CODE =
  /\bE(ACCES|ADDR(INUSE|NOTAVAIL)|AGAIN|AI_AGAIN|BADF|BUSY|CONN(ABORTED|REFUSED|RESET)|EXIST|(HOST|NET)UNREACH|INVAL|IO|ISDIR|LOOP|[MN]FILE|NAMETOOLONG|NO(ENT|EXEC|MEM|SPC|TDIR|TEMPTY|TFOUND|TSUP)|PERM|PROTO|ROFS|SRCH|TIMEDOUT|XDEV)\b/;
/** Sentry's SDK cuts a longer one, and a minified line is no single statement. */
const MAX_SOURCE_LENGTH = 150;

interface Call {
  path: string;
  line: number;
  called: string;
}

interface Thrown {
  name: string;
  message: string;
  indent: number;
  calls: Call[];
}

function errorsIn(lines: string[]): Thrown[] {
  const found: Thrown[] = [];
  let headings: Thrown[] = [];
  for (const line of lines) {
    const [, called = "", ...place] = CALL.exec(line) ?? [];
    const [path, number] = place.filter(Boolean);
    const [, margin = "", name, message = ""] = HEADING.exec(line) ?? [];
    if (name) headings.push({ name, message, indent: margin.length, calls: [] });
    // Rust prints its files in the same form.
    if (!path || /\.(rs|c)$/.test(path)) continue;
    // Other output, and the lines of a long message, can look like a heading too.
    const heading = headings.findLast((it) => it.name.endsWith("Error")) ?? headings.at(-1);
    if (heading || found.length === 0) found.push(heading ?? { name: OTHER, message, indent: 0, calls: [] });
    headings = [];
    found.at(-1)?.calls.push({ path: path.replaceAll("\\", "/"), line: Number(number), called });
  }
  return found;
}

const installed = (path: string) => /^.*node_modules\/(.+)$/.exec(path)?.[1];

/** Where the project is installed, a folder elsewhere that bears its name is the user's. */
function ownModule(path: string, modules: string[], isInstalled: boolean): string | undefined {
  const inCheckout = (own: string) => {
    const folder = `/${own.split("/").at(-1)}/`;
    return path.includes(folder) && !path.includes(`/.config${folder}`) ? `${own}/${path.split(folder).at(-1)}` : [];
  };
  const file = installed(path) ?? (isInstalled ? undefined : modules.flatMap(inCheckout)[0]);
  const [, folders, stem] = /^([\w@$./-]+)\/([\w$.-]+?)(\.[cm]?[jt]sx?)?$/.exec(file ?? "") ?? [];
  return folders && isOwn(file!, modules) ? `${folders.replaceAll("/", ".")}:${stem}` : undefined;
}

/** V8 writes "TheirClass.load [as theirName]". */
function functionOf({ called }: Call): string {
  return /(?:^|[. ])(#?[\w$]+)$/.exec(called.split(" [as ")[0]!)?.[1] ?? UNNAMED;
}

/** Above an uncaught error stand its file and line, that line's text, and a caret. */
function sourceOf({ path, line }: Call, lines: string[]): string | undefined {
  const at = lines.findIndex((text) => text.replaceAll("\\", "/").trim() === `${path}:${line}`);
  const source = at >= 0 && lines[at + 2]?.includes("^") ? lines[at + 1] : undefined;
  return source && source.length <= MAX_SOURCE_LENGTH ? source : undefined;
}

export function readNode(lines: string[], modules: string[]): Crash | undefined {
  const all = errorsIn(lines);
  const isInstalled = all.some(({ calls }) => calls.some(({ path }) => ownModule(path, modules, true)));
  const moduleOf = ({ path }: Call) => ownModule(path, modules, isInstalled);

  // The deepest cause with the project's frames. Of a group's members the first counts.
  let chosen: Thrown | undefined;
  for (const thrown of all) {
    if (chosen && thrown.indent <= chosen.indent) break;
    if (thrown.calls.some(moduleOf)) chosen = thrown;
  }
  const { name, message, calls } = chosen ?? all[0] ?? {};
  if (!calls) return undefined;

  const own = calls.filter(moduleOf);
  // A stack starts where its error was made.
  const maker = calls.find(({ path }) => !path.startsWith("node:"));
  const packageOf = ({ path }: Call) => /^(@[^/]+\/)?[^/]+/.exec(installed(path) ?? "")?.[0];
  // A package that also calls the project may be the user's program.
  const callers = calls.slice(calls.findIndex(moduleOf) + 1).map(packageOf);
  const isLibrary = maker && packageOf(maker) && !callers.includes(packageOf(maker));
  const isPublic = STANDARD_TYPES.test(name!) || (maker && moduleOf(maker)) || isLibrary;
  return {
    platform: "node",
    type: (name === "Error" && CODE.exec(message!)?.[0]) || (isPublic ? name! : OTHER),
    frames: shorten(own.map((call) => ({ module: moduleOf(call)!, function: functionOf(call) }))),
    line: own[0]?.line,
    source: own[0] && sourceOf(own[0], lines),
  };
}
