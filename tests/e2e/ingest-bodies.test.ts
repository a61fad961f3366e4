// What a request may look like: routes, envelopes, encodings, limits and statuses.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { describe, test } from "node:test";
import { brotliCompressSync, constants, createBrotliCompress, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { assertError, assertFields, assertOk } from "./support/api.ts";
import type { Verdict } from "./support/documents.ts";
import type { Reply, Sending } from "./support/http.ts";
import { flat, flats, nested, times, type Fields } from "./support/records.ts";
import { sharedWorker } from "./support/worker.ts";

const MAX_BODY = 4 * 1024 * 1024;
const MAX_RECORD = 32 * 1024;
const GZIP = { headers: { "content-encoding": "gzip" } };

const worker = await sharedWorker();

const lines = (records: unknown[], end = "\n") => records.map((record) => JSON.stringify(record) + end).join("");
const pair = () => [flat(), nested()];

/** Posts, and checks that R2 gained exactly the records that the reply calls accepted. */
async function post(body: unknown, sending?: Sending, path?: string): Promise<Reply<Verdict>> {
  const before = await worker.stats();
  const reply = await worker.post(body, sending, path);
  const stored = (await worker.stats()).records_collected - before.records_collected;
  assert.equal(stored, reply.status === 200 ? reply.json.accepted : 0, "records stored");
  return reply;
}

function assertAccepted(reply: Reply<Verdict>, accepted: number, rejected: number[] = []): void {
  assertFields(assertOk(reply).json, { accepted, rejected: rejected.length, error: undefined });
  assert.deepEqual(
    reply.json.errors.map(({ index }) => index),
    rejected,
  );
}

describe("envelopes", () => {
  const envelopes: [string, () => unknown, number][] = [
    ["one flat record", flat, 1],
    ["one nested record", nested, 1],
    ["one record over many lines", () => JSON.stringify(nested(), null, 2), 1],
    ["an array of both forms", pair, 2],
    ["a records envelope", () => ({ records: pair() }), 2],
    ["an envelope with other keys around the records", () => ({ batch_id: "b", records: pair(), more: [1] }), 2],
    ["JSON Lines", () => lines(pair()), 2],
    ["JSON Lines with CRLF and blank lines", () => `\r\n${lines(pair(), "\r\n\r\n")}`, 2],
    ["JSON Lines without a last line break", () => lines(pair()).trimEnd(), 2],
    ["an empty array", () => [], 0],
    ["an empty envelope", () => ({ records: [] }), 0],
  ];
  for (const [name, body, count] of envelopes) {
    test(`both routes accept ${name}`, async () => {
      for (const route of ["/v1/ingest", "/v1/records"]) assertAccepted(await post(body(), {}, route), count);
    });
  }

  test("one request is one R2 object, which carries its expiry date", async () => {
    const before = new Set(await worker.rawKeys());
    await worker.store(flats(30));
    await worker.store([]);

    const added = (await worker.rawKeys()).filter((key) => !before.has(key));
    assert.equal(added.length, 1);
    const object = await (await worker.bucket()).head(added[0]!);
    const days = (Date.parse(object!.customMetadata!.expires_at!) - object!.uploaded.getTime()) / 86_400_000;
    assert.equal(Math.round(days), 90);
  });
});

describe("encodings", () => {
  const BOM = "\ufeff";
  // The arrow is outside ASCII, and a record with a garbled one is rejected.
  const records = () => [flat({ lane_state_transitions: ["running→failed"] }), nested()];
  const charsets: [string, (text: string) => Buffer][] = [
    ["UTF-8", (text) => Buffer.from(text)],
    ["UTF-8 with a byte-order mark", (text) => Buffer.from(BOM + text)],
    ["UTF-16LE with a byte-order mark", (text) => Buffer.from(BOM + text, "utf16le")],
    ["UTF-16BE with a byte-order mark", (text) => Buffer.from(BOM + text, "utf16le").swap16()],
  ];
  for (const [name, encode] of charsets) {
    test(`${name} is read plain or gzipped, whole or in chunks that split characters`, async () => {
      const document = () => encode(JSON.stringify({ records: records() }, null, 2).replaceAll("\n", "\r\n"));
      assertAccepted(await post(document()), 2);
      assertAccepted(await post(encode(lines(records(), "\r\n")), { chunked: 1 }), 2);
      assertAccepted(await post(gzipSync(document()), GZIP), 2);
      assertAccepted(await post(gzipSync(document()), { ...GZIP, chunked: 7 }), 2);
    });
  }

  test("the Content-Type makes no difference", async () => {
    const types = ["application/json", "application/x-www-form-urlencoded", "text/plain; charset=latin1", "nonsense"];
    for (const type of types) assertAccepted(await post(records(), { headers: { "content-type": type } }), 2);
  });

  test("UTF-16 without a byte-order mark is refused with a message that names the cause", async () => {
    assertError(await post(Buffer.from(JSON.stringify(flat()), "utf16le")), 400, /byte-order mark/);
  });

  test("an unknown Content-Encoding gets 415", async () => {
    for (const encoding of ["zstd", "compress", "gzip, br"]) {
      assertError(await post(flat(), { headers: { "content-encoding": encoding } }), 415, /Content-Encoding/);
    }
  });

  test("deflate and Brotli are read, and so is a plain body that a proxy left under any of the headers", async () => {
    const encoders = [
      ["deflate", deflateSync],
      ["deflate", deflateRawSync],
      ["br", brotliCompressSync],
      ["gzip", gzipSync],
    ] as const;
    for (const [encoding, encode] of encoders) {
      const headers = { "content-encoding": encoding };
      assertAccepted(await post(encode(lines(pair())), { headers }), 2);
      assertAccepted(await post(pair(), { headers }), 2);
    }
  });

  test("Brotli is read at any quality and window, and when flushed after each record", async () => {
    const headers = { "content-encoding": "br" };
    const { BROTLI_PARAM_QUALITY: quality, BROTLI_PARAM_LGWIN: window, BROTLI_OPERATION_FLUSH: flush } = constants;
    for (const params of [
      { [quality]: 0, [window]: 10 },
      { [quality]: 5, [window]: 24 },
      { [quality]: 11, [window]: 16 },
    ]) {
      const sent = flats(200);
      assertAccepted(await post(brotliCompressSync(lines(sent), { params }), { headers }), 200);
      const flushing = createBrotliCompress({ flush, params });
      for (const record of sent) flushing.write(`${JSON.stringify(record)}\n`);
      assertAccepted(await post(await buffer(flushing.end()), { headers }), 200);
    }
  });

  test("gzip that is cut short or damaged gets 400", async () => {
    const whole = gzipSync(lines(flats(50)));
    const badChecksum = whole.map((byte, at) => (at === whole.length - 6 ? ~byte : byte));
    for (const body of [whole.subarray(0, -20), badChecksum]) assertError(await post(body, GZIP), 400, /gzip/);
  });
});

describe("one bad record among good ones", () => {
  /** A record in which `literal` is written out as it stands. */
  const withLiteral = (field: string, literal: string) =>
    JSON.stringify(flat({ [field]: "@" })).replace('"@"', literal);
  const between = (middle: string) => [JSON.stringify(flat()), middle, JSON.stringify(nested())];
  const envelopes = [
    (parts: string[]) => `[${parts.join(",")}]`,
    (parts: string[]) => `{"records": [${parts.join(",")}]}`,
    (parts: string[]) => parts.join("\n"),
  ];
  const oddities = [
    ["Python's NaN", "timestamp", "NaN"],
    ["Python's Infinity", "content_type", "Infinity"],
    ["Python's -Infinity", "timestamp", "-Infinity"],
    ["a number beyond a double", "timestamp", "1e999"],
    ["a lone high surrogate", "content_type", '"diff\\ud83d"'],
    ["a lone low surrogate", "failure_class", '"\\udc00a"'],
    ["an escaped NUL", "failure_class", '"oscil\\u0000lation"'],
  ] as const;

  for (const [name, field, literal] of oddities) {
    test(`${name} sinks only its own record, and only in a required field`, async () => {
      for (const wrap of envelopes) {
        const reply = await post(wrap(between(withLiteral(field, literal))));
        assertAccepted(reply, 2, [1]);
        assert.equal(reply.json.errors[0]!.field, field);
        assertAccepted(await post(wrap(between(withLiteral("unknown_field", literal)))), 3);
        const optional = await post(wrap(between(withLiteral("iteration_count", literal))));
        assertAccepted(optional, 3);
        assertFields(optional.json.warnings[0], { index: 1, field: "iteration_count", code: "field_dropped" });
      }
    });
  }

  test("something that is not an object is rejected by itself", async () => {
    for (const wrap of envelopes) {
      for (const other of ["7", '"text"', "true"]) assertAccepted(await post(wrap(between(other))), 2, [1]);
    }
  });

  test("a line that is not JSON is rejected by itself", async () => {
    for (const broken of ['{"record_id": "cut sho', '{"lanes": [', "Traceback (most recent call last):"]) {
      assertAccepted(await post(between(broken).join("\n")), 2, [1]);
      assertAccepted(await post(`${broken}\n${lines(pair())}`), 2, [0]);
    }
  });

  test("bytes that are not UTF-8 sink only their own record", async () => {
    const body = `[${between(withLiteral("content_type", '"caf\xe9"')).join(",")}]`;
    assertAccepted(await post(Buffer.from(body, "latin1")), 2, [1]);
  });

  test("a record of 32 KiB is accepted, and one byte more is rejected by itself", async () => {
    const ofSize = (size: number) => flat({ pad: "x".repeat(size - JSON.stringify(flat({ pad: "" })).length) });
    assertAccepted(await post([ofSize(MAX_RECORD), ofSize(MAX_RECORD + 1), flat()]), 2, [1]);
  });

  test("a record nested 16 deep is accepted in any envelope, and a deeper one is rejected by itself", async () => {
    const ofDepth = (depth: number) => withLiteral("extra", "[".repeat(depth - 1) + "]".repeat(depth - 1));
    for (const wrap of envelopes) {
      assertAccepted(await post(wrap([16, 17, 2, 200_000, 2].map(ofDepth))), 3, [1, 3]);
    }
  });
});

describe("limits on a request", () => {
  const ofSize = (size: number) => JSON.stringify(flat()).padEnd(size);

  test("4 MiB is accepted and one byte more gets 413, with or without Content-Length", async () => {
    for (const sending of [{}, { chunked: true } as const]) {
      assertAccepted(await post(ofSize(MAX_BODY), sending), 1);
      assertError(await post(ofSize(MAX_BODY + 1), sending), 413, /4 MiB/);
    }
  });

  test("the same limit holds once inflated", async () => {
    assertAccepted(await post(gzipSync(ofSize(MAX_BODY)), GZIP), 1);
    assertError(await post(gzipSync(ofSize(MAX_BODY + 1)), GZIP), 413, /4 MiB/);
  });

  test("gzip that is over the limit as sent gets 413", async () => {
    assertError(await post(gzipSync(randomBytes(MAX_BODY)), { ...GZIP, chunked: true }), 413, /4 MiB/);
  });

  test("a gzip bomb larger than all of Wasm's memory gets 413, and the next request is served", async () => {
    const member = gzipSync(Buffer.alloc(2 * 1024 * 1024, " "));
    const bomb = Buffer.concat(times(2000, () => member));
    assert.ok(bomb.length < MAX_BODY);
    assertError(await post(bomb, GZIP), 413, /4 MiB/);
    assertAccepted(await post(flat()), 1);
  });

  test("1,000 records are accepted and 1,001 get 413, in any envelope", async () => {
    const envelopes = [(records: Fields[]) => records, (records: Fields[]) => ({ records }), lines];
    for (const wrap of envelopes) {
      assertAccepted(await post(wrap(flats(1000))), 1000);
      assertError(await post(wrap(flats(1001))), 413, /1,000/);
    }
  });
});

describe("statuses", () => {
  test("a body that is not JSON gets 400", async () => {
    const cutShort = JSON.stringify(flats(2)).slice(0, -30);
    for (const body of ["", " \n", "record_id=1", "<record/>", "{'a': 1}", cutShort]) {
      assertError(await post(body), 400, /JSON/);
    }
  });

  test("a batch with no valid record gets 400, with each record's fault", async () => {
    const reply = await post([flat({ timestamp: undefined }), nested({ lanes: 3 })]);
    assertError(reply, 400);
    assertFields(reply.json, { accepted: 0, rejected: 2 });
    assert.deepEqual(
      reply.json.errors.map(({ field }) => field),
      ["timestamp", "lanes"],
    );
  });

  test("a dry run gives the verdict of a real one and stores nothing", async () => {
    const body = [flat({ content_type: "hologram" }), nested({ content: { length: "long" } })];
    const before = await worker.rawKeys();
    const dry = await worker.dryRun(body);
    assert.deepEqual(await worker.rawKeys(), before);
    assertAccepted(dry, 1, [1]);
    assert.deepEqual(dry.json, (await post(body)).json);
  });

  test("a mistyped dry run is refused rather than stored", async () => {
    assertError(await post(flat(), {}, "/v1/records?dry_run=maybe"), 400, /dry_run/);
  });

  test("a wrong method gets 405 with Allow", async () => {
    for (const route of ["/v1/ingest", "/v1/records", "/api/pipeline"]) {
      for (const method of ["GET", "PUT", "DELETE"]) {
        const reply = await worker.send(route, { method });
        assertError(reply, 405);
        assert.match(reply.headers.allow ?? "", /\bPOST\b/);
      }
    }
  });
});
