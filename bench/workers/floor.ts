// The floor: the least that any durable ingest can do. It puts the body in R2 unread.
import type { Bindings } from "./bindings.ts";

export default {
  async fetch(request: Request, env: Bindings): Promise<Response> {
    await env.RECORDS.put(crypto.randomUUID(), await request.arrayBuffer());
    return new Response("{}");
  },
};
