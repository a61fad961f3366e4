// Moves a large body to or from an admin route.
// Not `fetch`, which gives up on a reply after five minutes.
import { request as httpRequest, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { z } from "zod";
import { USER_AGENT } from "./http.ts";

/** The service is silent while it reads in a whole ledger. */
const SILENCE_MS = 15 * 60_000;
const LONGEST_REPLY = 1 << 16;
const Refusal = z.object({ error: z.object({ code: z.string(), message: z.string() }) });

export interface Transfer {
  url: string;
  token: string;
  /** With one, the request is a POST. */
  body?: Buffer;
}

/** The service answered, and not with a success. */
export class Refused extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Resolves once the reply begins. Follows no redirect. */
export function send({ url, token, body }: Transfer): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const request = (url.startsWith("https:") ? httpsRequest : httpRequest)(url, {
      method: body ? "POST" : "GET",
      headers: { "User-Agent": USER_AGENT, "Accept-Encoding": "gzip", Authorization: `Bearer ${token}` },
      timeout: SILENCE_MS,
    });
    request.on("timeout", () => request.destroy(new Error("it stopped answering")));
    request.on("error", (cause) => reject(new Error(`${new URL(url).origin} did not answer`, { cause })));
    request.on("response", (reply) => {
      // A refusal can come before the body is all sent, and the rest must not keep this process alive.
      resolve(reply.once("close", () => request.writableFinished || request.destroy()));
    });
    request.end(body);
  });
}

/** The reply's body, inflated if it came compressed. */
export function decoded(reply: IncomingMessage): Readable {
  // A failure of either stream reaches whoever reads the last.
  return reply.headers["content-encoding"] === "gzip" ? pipeline(reply, createGunzip(), () => undefined) : reply;
}

/** A short reply as JSON, or undefined if it is anything else. */
export async function readJson(reply: IncomingMessage): Promise<unknown> {
  try {
    let text = "";
    for await (const part of decoded(reply).setEncoding("utf8"))
      if ((text += part).length > LONGEST_REPLY) return undefined;
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Throws unless the reply is a success. `advice` says what to do about each status. */
export async function expectSuccess(reply: IncomingMessage, advice: Record<number, string> = {}): Promise<void> {
  const status = reply.statusCode ?? 0;
  if (status >= 200 && status < 300) return;
  const refusal = Refusal.safeParse(await readJson(reply)).data?.error;
  const reason = refusal?.message ?? reply.headers.location ?? reply.statusMessage;
  const remedies: Record<number, string> = {
    401:
      refusal?.code === "admin_disabled"
        ? "Run `forge-telemetry deploy` to set one."
        : "Set ADMIN_TOKEN to the service's admin token.",
    ...advice,
  };
  throw new Refused(status, `The service answered ${status}: ${reason}. ${remedies[status] ?? ""}`.trim());
}
