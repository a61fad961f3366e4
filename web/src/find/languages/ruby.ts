// Ruby prints the innermost frame with the message and type, then its callers, and then each cause in turn.
import { isOwn, OTHER, shorten, UNNAMED, type Crash } from "../crash.ts";

const CALL = /^\s*(from )?(.+?):(\d+):in [`']([^']+)'(?:: .*)?$/;
const TYPE = / \(([A-Z][\w:]*)\)$/;
const STANDARD_TYPES =
  /^(Errno::\w+|(JSON|URI|Psych|Timeout|Encoding)::\w+|(Argument|EOF|Frozen|IO|Index|Key|Load|Name|NoMethod|NotImplemented|Range|Runtime|Socket|Standard|SystemStack|Type|ZeroDivision)Error)$/;

interface Raised {
  type?: string;
  calls: { path: string; line: number; label: string }[];
}

function chainIn(lines: string[]): Raised[] {
  const chain: Raised[] = [];
  for (const text of lines) {
    const [, isCaller, path, line, label = ""] = CALL.exec(text) ?? [];
    if (path && !isCaller) chain.push({ calls: [] });
    const raised = chain.at(-1);
    if (raised) raised.type ??= TYPE.exec(text)?.[1];
    if (path) raised?.calls.push({ path: path.replaceAll("\\", "/"), line: Number(line), label });
  }
  return chain;
}

/** A frame is named by its file within the gem. */
function ownModule(path: string, modules: string[]): string | undefined {
  const [, gem, inGem] = /^.*\/gems\/([\w-]+?)-\d[^/]*\/(?:lib\/)?([\w/-]+)(?:\.rb)?$/.exec(path) ?? [];
  const inCheckout = path.includes("/gems/") ? undefined : /^.*\blib\/([\w/-]+)\.rb$/.exec(path)?.[1];
  return isOwn(gem ?? inCheckout ?? "", modules) ? (inGem ?? inCheckout)?.replaceAll("/", ".") : undefined;
}

function ownFrames({ calls }: Raised, modules: string[]) {
  return calls.flatMap(({ path, line, label }, at) => {
    const module = ownModule(path, modules);
    const caller = calls[at + 1];
    // A built-in method has its caller's file and line.
    const isBuiltIn = !label.includes(" ") && caller?.path === path && caller.line === line;
    const name = /(\w+)[?!=]?$/.exec(label)?.[1] ?? UNNAMED;
    return module && !isBuiltIn ? [{ module, function: name, line }] : [];
  });
}

export function readRuby(lines: string[], modules: string[]): Crash | undefined {
  const chain = chainIn(lines);
  const cause = chain.findLast((raised) => ownFrames(raised, modules).length > 0) ?? chain[0];
  if (!cause) return undefined;
  const { type = OTHER } = cause;
  const own = ownFrames(cause, modules);
  const letters = (name: string) => name.toLowerCase().replace(/[-_]/g, "");
  const isPublic = STANDARD_TYPES.test(type) || isOwn(letters(type), modules.map(letters));
  return { platform: "ruby", type: isPublic ? type : OTHER, frames: shorten(own), line: own[0]?.line };
}
