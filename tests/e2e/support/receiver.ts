// A server on loopback that keeps what it is sent.
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import type { TestContext } from "node:test";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { send } from "./http.ts";

export interface Received {
  path: string;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  /** Decompressed. */
  text: string;
}

type Answer = (received: Received, response: ServerResponse) => unknown;

export async function receiverFor(test: TestContext, answer: Answer = (_, response) => response.end()) {
  const received: Received[] = [];
  const server = createServer(async (request, response) => {
    const bytes = await buffer(request);
    const inflate = { gzip: gunzipSync, br: brotliDecompressSync }[request.headers["content-encoding"] ?? ""];
    received.push({
      path: request.url!,
      headers: request.headers,
      bytes,
      text: (inflate?.(bytes) ?? bytes).toString(),
    });
    await answer(received.at(-1)!, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  test.after(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, received };
}

/** Passes each request on to `target` as it came. */
export function wiretapFor(test: TestContext, target: string) {
  return receiverFor(test, async ({ path, headers, bytes }, response) => {
    const { "transfer-encoding": chunked, ...rest } = headers as Record<string, string>;
    const sending = { method: "POST", headers: rest, body: bytes, ...(chunked ? { chunked: true as const } : {}) };
    const reply = await send(new URL(path, target), sending);
    response.writeHead(reply.status).end(reply.text);
  });
}
