// `init`: writes the folder that a user commits and deploys from.
import { appendFileSync, existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { configText, type Plan } from "../config-template.ts";
import { say, UsageError, warn } from "../output.ts";
import { linkPackage, PACKAGE_LINK } from "../package-link.ts";
import { COMMAND } from "../package-manager.ts";
import { MANIFEST, PACKAGE_ROOT } from "../package.ts";
import { dsn, faultOf } from "../projects.ts";

export interface InitOptions {
  project?: string;
  id: number;
  title?: string;
  modules?: string[];
  repository?: string;
  sourceUrl?: string;
  sessions?: boolean;
  worker?: string;
  domain?: string;
  location?: string;
}

const IGNORED = [
  "node_modules/",
  ".wrangler/",
  ".dev.vars*",
  "backups/",
  ...(process.versions.pnp ? [".yarn/unplugged/", ".yarn/install-state.gz", ".pnp.*"] : []),
];
/** Leaves room in a bucket's name for `-records` and a short stage. */
const WORKER_NAME = /^[a-z0-9]([a-z0-9-]{0,43}[a-z0-9])?$/;
const HOST = /^([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+[a-z][a-z0-9-]*$/;

export function init(named: string, options: InitOptions): void {
  const folder = resolve(named);
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new UsageError(`${named} is not a folder.`);
  }
  const taken = ["toml", "json", "jsonc"].map((type) => join(named, `wrangler.${type}`)).find(existsSync);
  if (taken) throw new UsageError(`${taken} exists. Edit it, or name another folder: forge-telemetry init <folder>`);

  const installed = process.versions.pnp ? join(folder, PACKAGE_LINK) : installedFor(folder);
  const plan = makePlan(folder, installed ?? PACKAGE_ROOT, options);
  const text = configText(plan);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "wrangler.toml"), text);
  linkPackage(folder);
  ignore(join(folder, ".gitignore"));
  say(`Wrote ${join(named, "wrangler.toml")} and ${join(named, ".gitignore")}`);
  if (!installed) {
    warn(
      `forge-telemetry is not installed in ${folder}, so wrangler.toml points to ${PACKAGE_ROOT}. ` +
        "For a folder that works on other machines too, install the package there before init.",
    );
  }
  console.log(nextSteps(relative(".", folder), plan));
}

/** The package as Node would find it from `folder`. */
function installedFor(folder: string): string | undefined {
  const candidate = join(folder, "node_modules", MANIFEST.name);
  if (existsSync(candidate)) return candidate;
  return dirname(folder) === folder ? undefined : installedFor(dirname(folder));
}

function makePlan(folder: string, packageFolder: string, options: InitOptions): Plan {
  const { id, title, repository, sessions, domain, location } = options;
  const name = options.project ?? projectNameOf(folder);
  const worker = options.worker ?? `${slug(name)}-telemetry`;
  const modules = options.modules?.flatMap((list) => list.trim().split(/\s*,\s*/)) ?? [name.replaceAll("-", "_")];
  const project = { name, id, title, modules, repository, source_url: options.sourceUrl, sessions };
  const fault = faultOf(project);
  if (fault) {
    const flag = fault.field === "name" ? "project" : fault.field.replace("_", "-");
    throw new UsageError(`--${flag} must be ${fault.expected}.`);
  }
  const rules: [boolean, string][] = [
    [WORKER_NAME.test(worker), "--worker must be 1 to 45 lower-case letters, digits and inner hyphens."],
    [domain === undefined || HOST.test(domain), "--domain must be a host name, such as telemetry.example.com."],
  ];
  for (const [isKept, message] of rules) if (!isKept) throw new UsageError(message);
  const packagePath = relative(folder, packageFolder).split(sep).join("/") || ".";
  return { worker, packagePath, project, domain, location };
}

/** `mycli-telemetry` and `mycli/telemetry` are both for `mycli`. */
function projectNameOf(folder: string): string {
  const own = basename(folder).toLowerCase();
  if (own === "telemetry") return projectNameOf(dirname(folder));
  return slug(own.replace(/[^a-z0-9]telemetry$/, ""));
}

/** Fit for the name of a project, a Worker and a bucket. */
function slug(text: string): string {
  const words = text.toLowerCase().replace(/[^a-z0-9]+/g, "-");
  return words.slice(0, 32).replace(/^-|-$/g, "") || "app";
}

function ignore(path: string): void {
  const before = existsSync(path) ? readFileSync(path, "utf8") : "";
  const lines = IGNORED.filter((line) => !before.split(/\r?\n/).includes(line)).map((line) => `${line}\n`);
  appendFileSync(path, (/[^\n]$/.test(before) ? "\n" : "") + lines.join(""));
}

function nextSteps(folder: string, { worker, project, domain }: Plan): string {
  const host = domain ?? `${worker}.<your-subdomain>.workers.dev`;
  return `
Project ${project.name} counts frames in ${project.modules.join(", ")} as its own code. Give its reporter or Sentry SDK this DSN:

  On this machine   ${dsn("http://127.0.0.1:8787", project.id)}
  Once deployed     ${dsn(`https://${host}`, project.id)}

Next${folder && `, in ${folder}`}:

  ${COMMAND} dev              serve on this machine
  ${COMMAND} wrangler login   sign in to Cloudflare
  ${COMMAND} deploy           deploy, and print the DSN in full
`;
}
