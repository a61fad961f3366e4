// Many large requests at once, and clients that hang up. `make bench` measures the memory.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { test } from "node:test";
import { withWorkers } from "../../bench/harness/runtime.ts";
import { documentationAddress } from "../../simulator/client.ts";
import { Api, assertError, assertFields } from "./support/api.ts";
import { until } from "./support/clock.ts";
import { flat, flats, times } from "./support/records.ts";

/** Miniflare's router would take the client's place, so these talk to the Worker's own socket. */
function withDirectWorker(
  use: (api: Api, analyze: () => Promise<void>, wasmBytes: () => Promise<number>) => Promise<void>,
) {
  return withWorkers(async (start) => {
    const { client, meter } = await start("metered", { CACHE_SECONDS: "0" });
    await use(
      new Api(client.url),
      () => client.analyze(),
      async () => (await meter()).wasmBytes,
    );
  });
}

async function open(api: Api, headers: string, body: string) {
  const socket = connect(Number(new URL(api.url).port), "127.0.0.1");
  await once(socket, "connect");
  await new Promise((sent) => socket.write(`POST /v1/ingest HTTP/1.1\r\nhost: x\r\n${headers}\r\n\r\n${body}`, sent));
  return socket;
}

test("past the bytes allowed in flight a large request gets 503, a small one passes, and both recover", () =>
  withDirectWorker(async (api, analyze) => {
    const stalled = await Promise.all(times(2, () => open(api, "content-length: 4100000", "[")));
    const large = flats(900);
    const refused = await until(
      () => api.dryRun(large),
      ({ status }) => status !== 200,
    );
    assertError(refused, 503, /nothing was stored/);
    assert.ok(Number(refused.headers["retry-after"]) > 0);
    assertError(await api.post(large), 503);
    await api.store(flat());

    for (const socket of stalled) socket.destroy();
    await until(
      () => api.dryRun(large),
      ({ status }) => status === 200,
    );
    await analyze();
    assertFields(await api.stats(), { records_analyzed: 1 });
  }));

test("a body that arrived whole is stored though its client has gone, and nothing leaks", () =>
  withDirectWorker(async (api, _, wasmBytes) => {
    let sent = 0;
    const hangUp = async (count: number) => {
      for (const end = sent + count; sent < end;) {
        const body = JSON.stringify(flat({ padding: "x".repeat(20_000) }));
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
    assert.ok((await hangUp(150)) - settled < 1_000_000, "150 bodies hold 3 MB");
  }));
