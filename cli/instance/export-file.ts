// Reads a backup, plain or gzipped, and regroups its rows into exports that each fit one request.
import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { ExportScanner, LISTS, type List, type Row } from "./export-scanner.ts";

/** Far under the 100 MB that Cloudflare lets a request carry, so that each also stays within a Worker's CPU time. */
export const PIECE_BYTES = 8 << 20;
const GZIP_FIRST_BYTE = 0x1f;

export interface Survey {
  format: number;
  /** The length of all its rows. */
  bytes: number;
}

export interface Piece {
  json: Buffer;
  /** How many rows of each list the earlier pieces held. */
  rowsBefore: Record<List, number>;
  isLast: boolean;
}

async function plainBytes(path: string): Promise<Readable> {
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(1), 0, 1, 0).finally(() => file.close());
  const stream = createReadStream(path);
  // A failure of either stream reaches whoever reads the last.
  return buffer[0] === GZIP_FIRST_BYTE ? pipeline(stream, createGunzip(), () => undefined) : stream;
}

/** Throws at the end unless the export was whole. */
async function* rowsOf(path: string, scanner = new ExportScanner()): AsyncGenerator<Row> {
  for await (const bytes of await plainBytes(path)) yield* scanner.push(bytes as Buffer);
  scanner.finish();
}

/** Reads the file through. Every piece must name the format, which a rewritten export may give last. */
export async function survey(path: string): Promise<Survey> {
  const scanner = new ExportScanner();
  let bytes = 0;
  for await (const { json } of rowsOf(path, scanner)) bytes += json.length;
  return { format: scanner.finish(), bytes };
}

export async function* piecesOf(path: string, format: number, limit = PIECE_BYTES): AsyncGenerator<Piece> {
  const counts = { documents: 0, seen: 0 };
  let [rows, bytes, rowsBefore] = [[] as Row[], 0, { ...counts }];
  for await (const row of rowsOf(path)) {
    if (rows.length > 0 && bytes + row.json.length > limit) {
      yield { json: exportOf(format, rows), rowsBefore, isLast: false };
      [rows, bytes, rowsBefore] = [[], 0, { ...counts }];
    }
    rows.push(row);
    bytes += row.json.length;
    counts[row.list]++;
  }
  yield { json: exportOf(format, rows), rowsBefore, isLast: true };
}

function exportOf(format: number, rows: Row[]): Buffer {
  const comma = Buffer.from(",");
  const lists = LISTS.flatMap((name) => [
    Buffer.from(`,"${name}":[`),
    ...rows.flatMap(({ list, json }) => (list === name ? [comma, json] : [])).slice(1),
    Buffer.from("]"),
  ]);
  return Buffer.concat([Buffer.from(`{"format":${format}`), ...lists, Buffer.from("}")]);
}
