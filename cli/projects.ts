// The PROJECTS setting, as far as the command needs it. The Worker judges the rest, and reports faults in its health.
import { z } from "zod";

const Projects = z.array(z.object({ name: z.string(), id: z.number().optional() }));
export type Project = z.infer<typeof Projects>[number];

/** The setting is JSON text, or a table of wrangler.toml. */
export function readProjects(setting: unknown): Project[] {
  try {
    return Projects.parse(typeof setting === "string" ? JSON.parse(setting) : setting);
  } catch {
    return [];
  }
}

/** What a Sentry SDK is given. The service ignores the key before the `@`, but the SDKs insist on one. */
export function dsn(url: string, id: number): string {
  return `${url.replace("://", "://public@")}/${id}`;
}

export function dsnLines(url: string, setting: unknown): string[] {
  return readProjects(setting).flatMap(({ name, id }) => (id === undefined ? [] : `DSN of ${name}: ${dsn(url, id)}`));
}
