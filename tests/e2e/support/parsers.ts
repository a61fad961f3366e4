// Reads Atom and Prometheus text with parsers that share no code with the Worker.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "../../../scripts/root.ts";
import { assertOk, type Api } from "./api.ts";
import type { Sending } from "./http.ts";

export interface AtomEntry {
  id: string;
  title: string;
  updated: string;
  link: string;
  summary: string;
  categories: string[];
}

export interface Atom {
  complaint: string | null;
  version: string;
  id: string;
  title: string;
  updated: string;
  author: string;
  entries: AtomEntry[];
}

async function parse<T>(script: string, api: Api, path: string, sending?: Sending): Promise<T> {
  const { text, headers } = assertOk(await api.send(path, sending));
  const command = [join(import.meta.dirname, script), headers["content-type"] ?? ""];
  return JSON.parse(execFileSync(join(ROOT, ".venv/bin/python"), command, { input: text, encoding: "utf8" })) as T;
}

/** Fails if feedparser complains, or if an element that RFC 4287 requires is missing. */
export async function readAtom(api: Api, query = "", sending?: Sending): Promise<Atom> {
  const atom = await parse<Atom>("read_atom.py", api, `/v1/feed/atom.xml${query}`, sending);
  assert.equal(atom.complaint, null);
  assert.equal(atom.version, "atom10");
  assert.ok(atom.author, "the feed has an author");
  for (const { id, title, updated } of [atom, ...atom.entries]) {
    assert.ok(URL.canParse(id), `${id} is an IRI`);
    assert.ok(title, `${id} has a title`);
    assert.match(updated, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/);
  }
  for (const { id, link } of atom.entries) assert.ok(URL.canParse(link), `${id} has a link`);
  assert.equal(new Set(atom.entries.map(({ id }) => id)).size, atom.entries.length, "entry ids are distinct");
  return atom;
}

/** Each sample's value by `name` or `name{product}`. Fails on a family without a type or help. */
export function readMetrics(api: Api): Promise<Record<string, number>> {
  return parse("read_metrics.py", api, "/v1/metrics");
}
