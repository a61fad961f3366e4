// The peer: the same ingest in the usual TypeScript design, with zod.
import * as z from "zod";
import type { Bindings } from "../bindings.ts";
import { anonymiseFlat, anonymiseNested } from "./anonymise.ts";
import { readRecords, Refusal, weigh } from "./body.ts";
import { admits, sourceOf } from "./gate.ts";
import { flatRecord, nestedRecord } from "./schema.ts";

export { Gate } from "./gate.ts";

const MAX_RECORD_BYTES = 32 * 1024;
const KNOWN_TYPES = new Set("diff json text code structured prompt compliance speech video_meta".split(" "));

// Workers allow generated code only at start-up. `strict` fails loudly where zod would fall back to interpreting.
const schemas = { flat: z.compile(flatRecord, { strict: true }), nested: z.compile(nestedRecord, { strict: true }) };

function judge(inputs: unknown[]) {
  const now = Date.now();
  const records: object[] = [];
  const errors: object[] = [];
  const warnings: object[] = [];
  inputs.forEach((input, index) => {
    if (typeof input !== "object" || input === null || weigh(input) > MAX_RECORD_BYTES) {
      errors.push({ index, code: "invalid_record", message: "Expected an object of at most 32 KiB and 16 levels." });
      return;
    }
    const { data, error } = "content" in input ? schemas.nested.safeParse(input) : schemas.flat.safeParse(input);
    if (!data) {
      const { path, code, message } = error.issues[0]!;
      errors.push({ index, field: path.join("."), code, message });
      return;
    }
    const record = "content" in data ? anonymiseNested(data, now) : anonymiseFlat(data, now);
    if (!KNOWN_TYPES.has(record.type)) warnings.push({ index, code: "unknown_content_type" });
    records.push(record);
  });
  return { records, errors, warnings };
}

async function ingest(request: Request, env: Bindings): Promise<Response> {
  const { records, errors, warnings } = judge(await readRecords(request));
  if (records.length > 0 && !new URL(request.url).searchParams.has("dry_run")) {
    const source = sourceOf(request);
    if (!(await admits(env, source, records.length))) throw new Refusal(429, "Over the rate limit.");
    const key = `raw/${Date.now()}-${records.length}-${crypto.randomUUID()}`;
    await env.RECORDS.put(key, JSON.stringify({ source: source % 64, records }));
  }
  const status = records.length === 0 && errors.length > 0 ? 400 : 200;
  return Response.json({ accepted: records.length, rejected: errors.length, errors, warnings }, { status });
}

export default {
  async fetch(request: Request, env: Bindings): Promise<Response> {
    try {
      return await ingest(request, env);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return Response.json({ error: { message: error.message } }, { status: error.status });
    }
  },
};
