// Everything that a service holds or says, as text to search.
import { readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { gunzipSync } from "node:zlib";
import type { Worker } from "./worker.ts";

/** Text by where it was found. */
export type Haystack = Map<string, string>;

/** Each object's key, metadata and body, inflated if it is a snapshot. */
export async function bucketContents(worker: Worker): Promise<Haystack> {
  const contents: Haystack = new Map();
  for (const key of await worker.keys()) {
    const { customMetadata, httpMetadata } = (await (await worker.bucket()).head(key))!;
    const body = await worker.read(key);
    const text = (key.endsWith(".gz") ? gunzipSync(body) : body).toString("latin1");
    contents.set(`R2 ${key}`, JSON.stringify([key, customMetadata, httpMetadata]) + text);
  }
  return contents;
}

/** The bytes of every file, so that SQLite's log and free pages are searched as well as its rows. */
export function filesUnder(directory: string): Haystack {
  const files = readdirSync(directory, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  return new Map(paths.map((path) => [relative(directory, path), readFileSync(path, "latin1")]));
}

/** Each marker that is found, with where. It ignores case, and finds hex digits stored as bytes too. */
export function search(haystack: Haystack, markers: readonly string[]): string[] {
  return [...haystack].flatMap(([place, text]) => {
    const folded = text.toLowerCase();
    const holds = (marker: string) => {
      const digits = marker.replaceAll("-", "");
      const asBytes = /^([0-9a-f]{2}){16,}$/.test(digits) && Buffer.from(digits, "hex").toString("latin1");
      return folded.includes(marker.toLowerCase()) || (asBytes && (folded.includes(digits) || text.includes(asBytes)));
    };
    return markers.filter(holds).map((marker) => `${marker} in ${place}`);
  });
}
