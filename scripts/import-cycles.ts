// Fails if files or folders that lie side by side under src/ import each other, directly or through others.
// What a folder's own mod.rs defines is shared by everything in the folder, and counts for nothing.
import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { ROOT } from "./root.ts";

type Path = string[];

/** `a::{b, c::{d, e}}` gives `a::b`, `a::c::d` and `a::c::e`. */
function expand(tree: string): string[] {
  const innermost = /([\w:]*)\{([^{}]*)\}/;
  let text = tree.replace(/\s+as\s+\w+/g, "").replace(/\s/g, "");
  while (innermost.test(text)) {
    text = text.replace(innermost, (_, prefix: string, list: string) =>
      list
        .split(",")
        .filter(Boolean)
        .map((name) => prefix + name)
        .join(","),
    );
  }
  return text.split(",");
}

/** The paths that a module's code names, from the crate's root. */
function imports(module: Path, source: string): { path: Path; isReexport: boolean }[] {
  const code = source.replace(/\/\/.*/g, "").split(/#\[cfg\(test\)\]\s*mod tests/)[0]!;
  const absolute = (path: Path, from: Path): Path =>
    path[0] === "crate"
      ? path.slice(1)
      : path[0] === "super"
        ? absolute(path.slice(1), from.slice(0, -1))
        : [...from, ...path];
  const used = [...code.matchAll(/(pub(?:\(.*?\))? )?use ([^;]+);/g)].flatMap(([, pub, tree]) =>
    expand(tree!).map((path) => ({ path, isReexport: Boolean(pub) })),
  );
  const inline = [...code.matchAll(/(?<!use |in )\b(?:crate|super)(?:::\w+)+/g)].map(([path]) => ({
    path,
    isReexport: false,
  }));
  return [...used, ...inline].map(({ path, isReexport }) => ({ path: absolute(path.split("::"), module), isReexport }));
}

/** Takes each file's source by its path under src/. */
export function findCycle(sources: Map<string, string>): string[] | undefined {
  const modules = new Map(
    [...sources].map(([file, source]) => {
      const module = file
        .replace(/(^lib|\/mod)?\.rs$/, "")
        .split("/")
        .filter(Boolean);
      return [module.join("::"), { module, imports: imports(module, source) }];
    }),
  );
  const definedIn = (path: Path, hops = 0): Path => {
    const length = path.findLastIndex((_, at) => modules.has(path.slice(0, at + 1).join("::"))) + 1;
    const owner = path.slice(0, length);
    const reexport = modules
      .get(owner.join("::"))
      ?.imports.find((it) => it.isReexport && it.path.at(-1) === path[length]);
    return reexport && hops < 8 ? definedIn(reexport.path, hops + 1) : owner;
  };

  const edges = new Map<string, Set<string>>();
  for (const { module, imports } of modules.values()) {
    for (const target of imports.map(({ path }) => definedIn(path))) {
      const fork = module.findIndex((name, at) => name !== target[at]);
      if (fork < 0 || fork >= target.length) continue;
      const [from, to] = [module, target].map((path) => path.slice(0, fork + 1).join("::")) as [string, string];
      edges.set(from, (edges.get(from) ?? new Set()).add(to));
    }
  }

  const finished = new Set<string>();
  const search = (trail: string[], next: Iterable<string>): string[] | undefined => {
    for (const module of next) {
      if (trail.includes(module)) return [...trail.slice(trail.indexOf(module)), module];
      const cycle = finished.has(module) ? undefined : search([...trail, module], edges.get(module) ?? []);
      if (cycle) return cycle;
      finished.add(module);
    }
  };
  return search([], edges.keys());
}

if (process.argv[1] === import.meta.filename) {
  const folder = join(ROOT, "src");
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".rs"));
  const cycle = findCycle(
    new Map(files.map((file) => [file.replaceAll(sep, "/"), readFileSync(join(folder, file), "utf8")])),
  );
  if (cycle) {
    console.error(`error: these modules import each other: ${cycle.join(" -> ")}`);
    process.exitCode = 1;
  }
}
