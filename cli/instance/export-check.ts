// Tells a whole export from a cut one, or from some other page, without holding it in memory.

const KEPT_BYTES = 64;
const START = /^\uFEFF?\s*\{\s*"format"\s*:\s*\d+/;
const END = /\]\s*\}\s*$/;

/** A pipeline step that passes a plain export through, and fails if it is not one. */
export async function* checkExport(parts: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let [head, tail] = [Buffer.alloc(0), Buffer.alloc(0)];
  for await (const part of parts) {
    if (head.length < KEPT_BYTES) head = Buffer.concat([head, part.subarray(0, KEPT_BYTES)]);
    tail = Buffer.concat([tail, part.subarray(-KEPT_BYTES)]).subarray(-KEPT_BYTES);
    yield part;
  }
  if (!START.test(head.toString())) throw new Error("the reply is not an export");
  if (!END.test(tail.toString())) throw new Error("the export is cut short");
}
