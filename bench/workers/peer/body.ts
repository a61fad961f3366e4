// The peer's request body: capped, inflated, decoded and split into unchecked records.

const MAX_BYTES = 4 * 1024 * 1024;
const MAX_RECORDS = 1000;

export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

async function readCapped(request: Request): Promise<Uint8Array> {
  const encoding = request.headers.get("content-encoding") ?? "identity";
  if (encoding !== "identity" && encoding !== "gzip") throw new Refusal(415, "Expected gzip or no encoding.");
  const declared = Number(request.headers.get("content-length") ?? NaN);
  if (declared > MAX_BYTES) throw new Refusal(413, "The body is over 4 MiB.");
  // A declared length needs no counting, and one read is much faster than a stream.
  if (!request.body || (encoding === "identity" && declared >= 0)) return new Uint8Array(await request.arrayBuffer());

  const stream = encoding === "gzip" ? request.body.pipeThrough(new DecompressionStream("gzip")) : request.body;
  const reader = stream.getReader();
  const chunks: BlobPart[] = [];
  let size = 0;
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    if ((size += chunk.value.length) > MAX_BYTES) throw new Refusal(413, "The body is over 4 MiB.");
    chunks.push(chunk.value);
  }
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}

function decode(bytes: Uint8Array): string {
  const mark = (bytes[0] ?? 0) * 256 + (bytes[1] ?? 0);
  return new TextDecoder(mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8").decode(bytes);
}

function tryParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Python writes NaN and Infinity bare. */
function withoutNonFinite(text: string): string {
  return text.replace(/("(?:[^"\\]|\\.)*")|NaN|-?Infinity/g, (_, quoted?: string) => quoted ?? "null");
}

function split(text: string): unknown[] {
  const whole = tryParse(text) ?? tryParse(withoutNonFinite(text));
  if (Array.isArray(whole)) return whole;
  if (typeof whole === "object" && whole !== null) {
    return "records" in whole && Array.isArray(whole.records) ? whole.records : [whole];
  }
  const lines = withoutNonFinite(text)
    .split("\n")
    .filter((line) => line.trim())
    .map(tryParse);
  if (lines.every((line) => line === undefined)) throw new Refusal(400, "Expected JSON.");
  return lines;
}

export async function readRecords(request: Request): Promise<unknown[]> {
  const records = split(decode(await readCapped(request)));
  if (records.length > MAX_RECORDS) throw new Refusal(413, "Expected at most 1,000 records.");
  return records;
}

/** A record's approximate length as JSON, or Infinity past 16 levels. One walk is cheaper than serialising it. */
export function weigh(value: unknown, depth = 1): number {
  if (typeof value === "string") return value.length + 3;
  if (typeof value !== "object" || value === null) return 4;
  if (depth > 16) return Infinity;
  let size = 2;
  if (Array.isArray(value)) for (const item of value) size += weigh(item, depth + 1);
  else for (const key in value) size += key.length + 3 + weigh((value as Record<string, unknown>)[key], depth + 1);
  return size;
}
