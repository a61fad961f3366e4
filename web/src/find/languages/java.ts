// Java prints an exception, and then each cause in turn.
import { isOwn, OTHER, shorten, type Crash, type Frame } from "../crash.ts";

const HEADING = /^\s*(?:Exception in thread ".*?" |Caused by: )?((?:[\w$]+\.)+[A-Z][\w$]*)(?::|$)/;
const CALL = /^\s*at (?:\S*\/)?([\w$.]+)\.([\w$<>]+)\((?:[^:)]*:(\d+)|[^)]*)\)/;
const PLATFORM = ["java", "javax", "jakarta", "jdk", "kotlin", "scala"];

interface Thrown {
  name: string;
  calls: (Frame & { line?: number })[];
}

function chainIn(lines: string[]): Thrown[] {
  const chain: Thrown[] = [];
  let suppressedAt = Infinity;
  for (const line of lines) {
    // What a suppressed exception prints, its own causes too, is indented.
    if (line.search(/\S/) >= suppressedAt) continue;
    suppressedAt = /^\s+Suppressed: /.test(line) ? line.search(/\S/) : Infinity;
    const [, name] = HEADING.exec(line) ?? [];
    const [, module, method = "", number] = CALL.exec(line) ?? [];
    if (module) chain.at(-1)?.calls.push({ module, function: method, line: Number(number) || undefined });
    else if (name || line.includes("Caused by: ") || chain.length === 0) chain.push({ name: name ?? OTHER, calls: [] });
    // A cause leaves out the callers that it shares with the exception above.
    const shared = Number(/^\s*\.\.\. (\d+) (more|common frames omitted)$/.exec(line)?.[1]);
    if (shared) chain.at(-1)?.calls.push(...(chain.at(-2)?.calls.slice(-shared) ?? []));
  }
  return chain.filter(({ calls }) => calls.length > 0);
}

export function readJava(lines: string[], modules: string[]): Crash | undefined {
  const chain = chainIn(lines);
  const ownCalls = ({ calls }: Thrown) => calls.filter(({ module }) => isOwn(module, modules));
  const cause = chain.findLast((thrown) => ownCalls(thrown).length > 0) ?? chain[0];
  if (!cause) return undefined;
  const type = isOwn(cause.name, [...modules, ...PLATFORM]) ? cause.name.split(".").at(-1)! : OTHER;
  return { platform: "java", type, frames: shorten(ownCalls(cause)), line: ownCalls(cause)[0]?.line };
}
