// One HTTP exchange. Unlike fetch, it adds no headers, follows no redirects and lets a test choose Host and framing.
import { once } from "node:events";
import { request, type Agent, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";

const CHUNK_BYTES = 16_384;

export interface Sending {
  method?: string;
  headers?: Record<string, string>;
  /** Text and bytes go as they are, anything else as JSON. */
  body?: unknown;
  /** Sends the body in pieces of this many bytes (or of a usual size), with no Content-Length. */
  chunked?: number | true;
  /** Without one, each request has a connection of its own. */
  agent?: Agent;
}

export interface Reply<T = unknown> {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  readonly json: T;
}

function toBytes(body: unknown): Uint8Array {
  if (body instanceof Uint8Array) return body;
  return Buffer.from(typeof body === "string" ? body : (JSON.stringify(body) ?? ""));
}

export async function send<T>(url: URL, { method, headers, body, chunked, agent }: Sending = {}): Promise<Reply<T>> {
  const bytes = toBytes(body);
  const framing = chunked ? { "transfer-encoding": "chunked" } : bytes.length ? { "content-length": bytes.length } : {};
  const outgoing = request(url, { method, headers: { ...framing, ...headers }, agent: agent ?? false });
  const step = chunked === true ? CHUNK_BYTES : (chunked ?? bytes.length);
  for (let at = 0; at < bytes.length; at += step) outgoing.write(bytes.subarray(at, at + step));

  const [incoming] = (await once(outgoing.end(), "response")) as [IncomingMessage];
  // A server may answer and close before it has read the whole body.
  outgoing.on("error", () => undefined);
  const received = await text(incoming);
  return {
    status: incoming.statusCode!,
    headers: incoming.headers,
    text: received,
    get json() {
      return JSON.parse(received) as T;
    },
  };
}
