// The PROJECTS setting, read by the same rules as in src/settings/projects.rs.

export interface Project {
  name: string;
  id?: number;
}

type Entry = Record<string, unknown>;

const MAX_PROJECTS = 100;
const UNIQUE = "different from every other project's";

const isText = (value: unknown, pattern: RegExp): boolean => typeof value === "string" && pattern.test(value);
const idOf = (value: unknown): unknown => (isText(value, /^\+?\d+$/) ? Number(value) : value);
const isId = (id: unknown): boolean => Number.isSafeInteger(id) && Number(id) >= 0;
const isModuleList = (value: unknown): boolean => Array.isArray(value) && value.every((name) => isText(name, /\S/));
const isWebUrl = (value: unknown): boolean => isText(value, /^(?=[^"<>\\]{1,500}$)https?:\/\/[A-Za-z0-9[][!-~]*$/);

/** The first field of `entry` that the Worker would refuse, and what it must be. */
export function faultOf(entry: Entry, earlier: Project[] = []): { field: string; expected: string } | undefined {
  const rules: [field: string, isKept: (value: unknown) => boolean, expected: string][] = [
    ["name", (name) => isText(name, /^[\w-]{1,40}$/), "1 to 40 characters of A-Z a-z 0-9 _ -"],
    ["name", (name) => earlier.every((other) => other.name !== name), UNIQUE],
    ["id", (id) => isId(idOf(id)), "a whole number, 0 or more"],
    ["id", (id) => earlier.every((other) => other.id !== idOf(id)), UNIQUE],
    ["modules", isModuleList, "a list of module or package names"],
    ["title", (title) => isText(title, /^\P{Cc}{1,100}$/u), "one line of 1 to 100 characters"],
    ["repository", isWebUrl, "an http or https URL"],
    ["source_url", (url) => isWebUrl(url) && isText(url, /\{file\}/), "an http or https URL with {file} in it"],
    ["sessions", (sessions) => typeof sessions === "boolean", "true or false"],
  ];
  const broken = rules.find(([field, isKept]) => (field === "name" || entry[field] != null) && !isKept(entry[field]));
  return broken && { field: broken[0], expected: broken[2] };
}

/** The setting is JSON text, or one table or a list of tables in wrangler.toml. */
function entriesOf(setting: unknown): unknown[] | undefined {
  if (setting === undefined || isText(setting, /^\s*$/)) return [];
  try {
    const value: unknown = typeof setting === "string" ? JSON.parse(setting) : setting;
    if (Array.isArray(value)) return value.length <= MAX_PROJECTS ? value : undefined;
    return typeof value === "object" && value !== null ? [value] : undefined;
  } catch {
    return undefined;
  }
}

/** The projects that the Worker will serve, and a sentence for each entry that it will not. */
export function readProjects(setting: unknown): { projects: Project[]; problems: string[] } {
  const entries = entriesOf(setting);
  const projects: Project[] = [];
  const problems = entries ? [] : [`PROJECTS must be a JSON list of at most ${MAX_PROJECTS} projects`];
  for (const [index, value] of (entries ?? []).entries()) {
    const entry = Object(value) as Entry;
    const fault = faultOf(entry, projects);
    if (fault) problems.push(`PROJECTS[${index}].${fault.field} must be ${fault.expected}`);
    else projects.push({ name: entry.name as string, id: (idOf(entry.id) ?? undefined) as number | undefined });
  }
  return { projects, problems };
}

/** What a Sentry SDK is given. The service ignores the key before the `@`, but the SDKs insist on one. */
export function dsn(url: string, id: number): string {
  return `${url.replace("://", "://public@")}/${id}`;
}

export function dsnLines(url: string, setting: unknown): string[] {
  const { projects } = readProjects(setting);
  return projects.flatMap(({ name, id }) => (id === undefined ? [] : `DSN of ${name}: ${dsn(url, id)}`));
}
