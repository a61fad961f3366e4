// The peer's rate limiter: records a minute for each source, in the memory of one Durable Object.
import type { Bindings } from "../bindings.ts";

export class Gate {
  #minute = 0;
  readonly #used = new Map<string, number>();

  fetch(request: Request): Response {
    const [, source = "", records, limit] = new URL(request.url).pathname.split("/");
    const minute = Math.floor(Date.now() / 60_000);
    if (minute !== this.#minute) this.#used.clear();
    this.#minute = minute;
    const used = (this.#used.get(source) ?? 0) + Number(records);
    if (used > Number(limit)) return new Response(null, { status: 429 });
    this.#used.set(source, used);
    return new Response(null, { status: 204 });
  }
}

/** A 32-bit FNV-1a hash of the sender's network. */
export function sourceOf(request: Request): number {
  const address = request.headers.get("cf-connecting-ip") ?? "";
  const network = address.includes(":") ? new URL(`http://[${address}]`).hostname.split(":", 4).join() : address;
  let hash = 0x811c9dc5;
  for (let at = 0; at < network.length; at++) hash = Math.imul(hash ^ network.charCodeAt(at), 0x01000193);
  return hash >>> 0;
}

/** A gate that is down lets records through. */
export async function admits(env: Bindings, source: number, records: number): Promise<boolean> {
  if (env.RATE_LIMIT === "0") return true;
  const reply = await env.GATE.getByName("gate")
    .fetch(`http://gate/${source}/${records}/${env.RATE_LIMIT}`)
    .catch(() => undefined);
  return reply?.status !== 429;
}
