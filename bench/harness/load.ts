// A load generator that costs little: ready-made bodies over kept-alive connections.
import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { documentationAddress, inParallel } from "../../simulator/client.ts";
import { Random } from "../../simulator/random.ts";
import { secondsFor } from "./rounds.ts";

export const CONNECTIONS = 8;
const TIMEOUT_MS = 60_000;

// Idle connections are dropped before workerd drops them, which would race with the next request.
const agent = new Agent({ keepAlive: true, noDelay: true, timeout: 2000 });
let sent = 0;

interface Sending {
  sender?: number | undefined;
  encoding?: string | undefined;
}

/** GETs `url`, or POSTs `body` to it, each time from another network. */
export function exchange(
  url: string,
  body?: Buffer,
  { sender = sent++, encoding }: Sending = {},
): Promise<{ status: number; text: string }> {
  const headers = {
    "content-type": "application/json",
    "cf-connecting-ip": documentationAddress(sender),
    ...(encoding && { "content-encoding": encoding }),
  };
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { method: body ? "POST" : "GET", headers, agent }, (reply) => {
      const chunks: Buffer[] = [];
      reply.on("data", (chunk: Buffer) => chunks.push(chunk)).on("error", reject);
      reply.on("end", () => resolve({ status: reply.statusCode!, text: Buffer.concat(chunks).toString() }));
    });
    outgoing.setTimeout(TIMEOUT_MS, () => outgoing.destroy(new Error(`${url} did not answer.`)));
    outgoing.on("error", reject).end(body);
  });
}

/** Anything but a 200 stops the benchmark. */
async function send(url: string, body?: Buffer, sender?: number): Promise<string> {
  const { status, text } = await exchange(url, body, { sender });
  if (status !== 200) throw new Error(`${url} answered ${status}: ${text}`);
  return text;
}

export async function post(url: string, body: Buffer, sender?: number): Promise<void> {
  const reply = await send(url, body, sender);
  if (/"rejected":\s*[1-9]/.test(reply)) throw new Error(`${url} rejected a record: ${reply.slice(0, 300)}`);
}

/** Posts every body once, and returns the seconds taken. */
export function postAll(url: string, bodies: Buffer[]): Promise<number> {
  return secondsFor(() => inParallel(bodies, CONNECTIONS, (body) => post(url, body)));
}

/** Posts the bodies over and over for `seconds`, and returns the requests a second. */
export async function throughput(url: string, bodies: Buffer[], seconds: number, connections: number): Promise<number> {
  const deadline = performance.now() + seconds * 1000;
  let requests = 0;
  const connection = async (): Promise<void> => {
    while (performance.now() < deadline) await post(url, bodies[requests++ % bodies.length]!);
  };
  const taken = await secondsFor(() => Promise.all(Array.from({ length: connections }, connection)));
  return requests / taken;
}

/** Posts every body once, each at a random moment of the next `seconds`, to the URLs in turn. Returns each one's ms. */
export async function arriveAtRandom(urls: string[], bodies: Buffer[], seconds: number): Promise<number[]> {
  const [random, start] = [new Random(1), performance.now()];
  const moments = bodies.map(() => start + random.fraction() * seconds * 1000).sort((a, b) => a - b);
  const replies: Promise<number>[] = [];
  for (const [at, body] of bodies.entries()) {
    const early = moments[at]! - performance.now();
    if (early > 0) await sleep(early);
    const reply = latency(urls[at % urls.length]!, body);
    // A failure is raised below, once every request has left.
    reply.catch(() => {});
    replies.push(reply);
  }
  return Promise.all(replies);
}

/** The milliseconds that one GET takes, or one POST of `body`. */
export async function latency(url: string, body?: Buffer): Promise<number> {
  return (await secondsFor(() => (body ? post(url, body) : send(url)))) * 1000;
}
