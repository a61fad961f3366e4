// Senders that stall or hang up, many readers at once, and an R2 that does not answer.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { describe, test } from "node:test";
import { withWorkers } from "../../bench/harness/runtime.ts";
import { distinctFailures } from "../../bench/harness/workload.ts";
import { documentationAddress } from "../../simulator/client.ts";
import { ADMIN_TOKEN, Api, assertError, assertFields, assertOk } from "./support/api.ts";
import { until } from "./support/clock.ts";
import { flat, flats, times } from "./support/records.ts";
import { OPEN } from "./support/worker.ts";

const MAX_WASM_BYTES = 64 * 2 ** 20;

/** Miniflare's router would take the client's place, so these talk to the Worker's own socket. */
function withDirectWorker(use: (api: Api, wasmBytes: () => Promise<number>) => Promise<void>, vars = {}) {
  return withWorkers(async (start) => {
    const { client, meter } = await start("metered", { ...OPEN, ADMIN_TOKEN, ...vars });
    const wasmBytes = async () => (await meter()).wasmBytes;
    await use(new Api(client.url), wasmBytes);
    assert.ok((await wasmBytes()) < MAX_WASM_BYTES, `${await wasmBytes()} bytes of Wasm memory`);
  });
}

async function open(api: Api, headers: string, body: string) {
  const socket = connect(Number(new URL(api.url).port), "127.0.0.1");
  await once(socket, "connect");
  await new Promise((sent) => socket.write(`POST /v1/ingest HTTP/1.1\r\nhost: x\r\n${headers}\r\n\r\n${body}`, sent));
  return socket;
}

/** The status that a socket is answered with, and the seconds that it waited. */
async function answerOn(socket: Socket) {
  const since = Date.now();
  const [reply] = await once(socket, "data");
  socket.destroy();
  return { status: String(reply).split(" ")[1], seconds: (Date.now() - since) / 1000 };
}

// These mostly wait, so they do it together.
describe("memory stays bounded", { concurrency: true }, () => {
  test("while uploads stall, which fail nobody else and are given up after 30 seconds", () =>
    withDirectWorker(async (api) => {
      const stalls = [
        [200, "content-length: 60000", "["],
        [200, "content-length: 60000", " ".repeat(59_000)],
        [5, "content-length: 100", "["],
        [5, "transfer-encoding: chunked", "1\r\n[\r\n"],
        [20, "content-length: 4100000", " ".repeat(4_000_000)],
      ] as const;
      const answers = [];
      for (const [count, headers, start] of stalls) {
        for (let opened = 0; opened < count; opened++) answers.push(answerOn(await open(api, headers, start)));
        await api.store(flat());
        await api.store(flats(900));
        assertOk(await api.admin("POST", "withdraw", { value: "nothing" }));
      }
      for (const { status, seconds } of await Promise.all(answers)) {
        assert.ok(status === "400" && seconds > 20 && seconds < 60, `${status} after ${seconds} s`);
      }
      assertFields(await api.stats(), { records_pending: 901 * stalls.length });
    }));

  test("while 128 readers each ask for another large page, and all are answered", () =>
    withDirectWorker(
      async (api) => {
        const failure = distinctFailures();
        await api.store(times(700, (kind) => failure(kind, 0)));
        await api.analyze();
        const page = async (offset: number) =>
          (await api.get<{ clusters: unknown[] }>(`/v1/feed?limit=500&offset=${offset}`)).clusters.length;
        assert.deepEqual(new Set(await Promise.all(times(128, page))), new Set([500]));
      },
      { CACHE_SECONDS: "10" },
    ));

  test("while R2 does not answer, and every sender is told to send again", () =>
    withDirectWorker(async (api) => {
      await api.send("/put-delay?ms=Infinity");
      const bodies = [JSON.stringify(flats(1000)), JSON.stringify(flat())];
      const replies = await Promise.all(times(120, (index) => api.post(bodies[index % 2])));
      for (const reply of replies) assertError(reply, reply.status === 503 ? 503 : 500, /send (it|them) again/);
      assert.deepEqual(new Set(replies.map(({ status }) => status)), new Set([500, 503]));

      await api.send("/put-delay?ms=0");
      for (const body of bodies) await api.store(body);
      assertFields(await api.stats(), { records_pending: 1001 });
    }));
});

test("a body that arrived whole is stored though its client has gone, and nothing leaks", () =>
  withDirectWorker(async (api, wasmBytes) => {
    let sent = 0;
    const hangUp = async (count: number) => {
      for (const end = sent + count; sent < end;) {
        // A short body is read at once, and a longer one in pieces.
        const body = JSON.stringify(flat()) + " ".repeat(sent % 2 ? 20_000 : 40_000);
        const headers = `content-length: ${body.length}\r\ncf-connecting-ip: ${documentationAddress(sent++)}`;
        (await open(api, headers, body)).end();
        // Now and then the body is cut short.
        if (sent % 5 === 0) (await open(api, headers, body.slice(0, -9))).end();
        if (sent % 10 === 0)
          await until(
            () => api.stats(),
            ({ records_pending }) => records_pending === sent,
          );
      }
      return wasmBytes();
    };
    const settled = await hangUp(50);
    assert.ok((await hangUp(150)) - settled < 1_000_000, "150 bodies hold over 4 MB");
  }));
