// The dearest bodies known, each for one way of making a reader work hard.
import { buffer } from "node:stream/consumers";
import { constants, createBrotliCompress, deflateRawSync, gzipSync } from "node:zlib";
import { KINDS, times } from "./kinds.ts";

export interface Hostile {
  name: string;
  /** Whose route it goes to, and whose ordinary bodies it is compared with. */
  kind: "nested" | "crashes";
  body: Buffer;
  encoding?: string;
  /** Once inflated, or as sent if that is more. */
  bytes: number;
}

/** As large as the largest ordinary batch, so that the cost of any request does not hide that of its bytes. */
const BYTES = 900_000;
const RECORD_BYTES = 30_000;

const fill = (piece: string, bytes = BYTES): string => piece.repeat(bytes / piece.length);
const list = (element: (index: number) => string, bytes: number): string =>
  times(Math.floor(bytes / (element(0).length + 1)), element).join();
const sample = (kind: "flat" | "nested"): string => KINDS[kind].bodies()(1, 1)[0]!.toString().slice(0, -1);
const twoLetters = (index: number): string => (36 + index).toString(36);

function plain(name: string, text: string | Buffer, kind: Hostile["kind"] = "nested"): Hostile {
  const body = Buffer.from(text);
  return { name, kind, body, bytes: body.length };
}

function packed(name: string, encoding: string, body: Buffer, inflated: number): Hostile {
  return { name, kind: "nested", body, encoding, bytes: Math.max(inflated, body.length) };
}

/** A batch of valid records that each have these members too. */
function records(name: string, kind: "flat" | "nested", members: string): Hostile {
  const record = `${sample(kind)},${members}}`;
  return plain(name, `[${times(Math.min(1000, Math.floor(BYTES / record.length)), () => record).join()}]`);
}

function events(name: string, members: string): Hostile {
  const event = `{"type":"event"}\n{"platform":"python",${members}}\n`;
  return plain(name, `{}\n${event.repeat(Math.min(1000, Math.max(1, BYTES / event.length)))}`, "crashes");
}

const raised = (frames: string): string => `"exception":[{"type":"E","stacktrace":{"frames":[${frames}]}}]`;
const OWN_FRAME = '{"module":"mycli","function":"f"}';

async function flushedBrotli(piece: string): Promise<Buffer> {
  const encoder = createBrotliCompress({
    flush: constants.BROTLI_OPERATION_FLUSH,
    params: { [constants.BROTLI_PARAM_QUALITY]: 4 },
  });
  for (let written = 0; written < BYTES; written += piece.length) encoder.write(piece);
  return buffer(encoder.end());
}

function repeated(name: string, encoding: string, piece: Buffer, inflated: number): Hostile {
  const count = Math.floor(BYTES / Math.max(inflated, piece.length));
  return packed(name, encoding, Buffer.concat(times(count, () => piece)), count * inflated);
}

export async function hostileBodies(): Promise<Hostile[]> {
  const blankLines = fill("\n", 4_000_000) + "x\n".repeat(1000);
  const blanks = (bytes: number): string => times(bytes, (index) => " \t\r\n"[((index * index) % 7) % 4]).join("");
  const ownTables = { finishFlush: constants.Z_SYNC_FLUSH, strategy: constants.Z_HUFFMAN_ONLY };
  return [
    packed("Blank lines, then broken ones", "gzip", gzipSync(blankLines), blankLines.length),
    plain("A broken line, then blank ones", `x${fill("\n")}`),
    plain("1,000 tiny broken lines", `${sample("flat")}}\n${"x\n".repeat(999)}`),
    plain("1,000 empty records", `[${times(1000, () => "{}").join()}]`),
    plain("1,000 short lines that are no records", '{"type":"event","length":5091}\n'.repeat(1000)),
    plain("Empty lists", fill("[]")),
    plain("Open brackets", fill("[")),
    plain("One list of zeros, and NaN", `[{},${fill("0,")}NaN]`),
    plain("Bytes that are not UTF-8", Buffer.alloc(BYTES, 0xc3)),
    records("NaN", "flat", `"x":[${list(() => "NaN", RECORD_BYTES)}]`),
    records("Numbers out of range", "flat", `"x":[${list(() => "1e999", RECORD_BYTES)}]`),
    records("Lone surrogates", "flat", `"x":[${list(() => '"\\ud800"', RECORD_BYTES)}]`),
    records("Nested lists, and NaN", "flat", `"x":[${list(() => "[[[[[[0]]]]]]", RECORD_BYTES)},NaN]`),
    records(
      "Thousands of keys",
      "nested",
      list(() => '"lanez":0', RECORD_BYTES),
    ),
    records(
      "Thousands of keys in a shape",
      "flat",
      `"structural_shape":{"a":{${list((n) => `"${twoLetters(n % 40)}":0`, RECORD_BYTES)}}}`,
    ),
    records(
      "Repeated labels",
      "flat",
      `"lanes_executed":[${list((n) => `"${twoLetters(Math.min(n, 62))}"`, RECORD_BYTES)}]`,
    ),
    records("Repeated transitions", "flat", `"lane_state_transitions":[${list(() => '"a->b"', RECORD_BYTES)}]`),
    records("Labels of the wrong type", "flat", `"lanes_failed":[${list(() => "0", RECORD_BYTES)}]`),
    records(
      "Hundreds of lanes",
      "nested",
      `"lanes":[${list((n) => `{"id":"${twoLetters(Math.min(n, 62))}","status":"error","issues":["a",0]}`, RECORD_BYTES)}]`,
    ),
    records("Long versions", "flat", `"forge_version":"1.0.0-${"a.".repeat(52)}x-1-gabcd"`),
    records("Long timestamps", "flat", `"timestamp":"2026-12-21T10:00:00,${fill("0", RECORD_BYTES)}"`),
    records("Long model names", "flat", `"model":"${fill("a/", RECORD_BYTES)}"`),
    repeated("Empty gzip members", "gzip", gzipSync(""), 0),
    repeated("Small gzip members", "gzip", gzipSync(blanks(150), { strategy: constants.Z_HUFFMAN_ONLY }), 150),
    repeated("Empty deflate blocks", "deflate", Buffer.from([0x02, 0x08, 0x20, 0x80, 0x00]), 0),
    repeated("Small deflate blocks", "deflate", deflateRawSync(blanks(100), ownTables), 100),
    packed("Small Brotli blocks", "br", await flushedBrotli(blanks(150)), BYTES),
    // A window and a first block of 16 MiB, and then nothing.
    packed("A Brotli window that stays empty", "br", Buffer.from([0x4f, 0xff, 0xff, 0xff, 0x07, 0x80]), 0),
    plain("An envelope of blank lines", `{}\n${fill("\n")}`, "crashes"),
    plain("An envelope of broken items", `{}\n${"x\n".repeat(1000)}`, "crashes"),
    events("Tiny events", '"timestamp":"2026-12-21 10:00:00 UTC","exception":[{"type":"a"}]'),
    events("Empty frames", raised(list(() => "{}", BYTES))),
    events("Own frames", raised(list(() => OWN_FRAME, 60_000))),
    events("Tiny events with long releases", `"release":"1.0.0-${"a.".repeat(52)}x-1-gabcd",${raised(OWN_FRAME)}`),
    events("An event of zeros, and NaN", `"x":[${fill("0,")}0],"level":NaN`),
    events("An event of numbers out of range", `"level":NaN,"x":[${list(() => "1e999", BYTES)}]`),
    events("A long fingerprint", `"fingerprint":[${list(() => "0", BYTES)}],${raised(OWN_FRAME)}`),
  ];
}
