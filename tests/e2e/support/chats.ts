// Stand-ins for Slack's and Discord's webhooks, written from their documentation.
import type { TestContext } from "node:test";
import { receiverFor } from "./receiver.ts";

export interface Chat {
  url: string;
  /** The messages that people would see. */
  shown: string[];
  /** The status of each reply. */
  statuses: number[];
  /** Slack's channel is archived; Discord's webhook is deleted. */
  isGone: boolean;
}

/** One message a second, with none of the bursts that Slack tolerates. */
export async function slackFor(test: TestContext): Promise<Chat> {
  let last = 0;
  const { url } = await receiverFor(test, ({ text }, response) => {
    if (chat.isGone) response.writeHead(410).end("channel_is_archived");
    else if (Date.now() - last < 1000) response.writeHead(429, { "Retry-After": "1" }).end("rate_limited");
    else {
      last = Date.now();
      chat.shown.push(JSON.parse(text).text);
      response.end("ok");
    }
    chat.statuses.push(response.statusCode);
  });
  const chat: Chat = { url: `${url}/services/T0/B0/token`, shown: [], statuses: [], isGone: false };
  return chat;
}

/** Takes `limit` messages in each window, and says so in its headers. It fails to save the first `unsaved`. */
export async function discordFor(test: TestContext, { limit = 5, windowMs = 2000, unsaved = 0 } = {}): Promise<Chat> {
  let [remaining, resetAt] = [0, 0];
  const { url } = await receiverFor(test, ({ path, text }, response) => {
    if (Date.now() >= resetAt) [remaining, resetAt] = [limit, Date.now() + windowMs];
    const resetAfter = (resetAt - Date.now()) / 1000;
    const reply = (status: number, body?: object, headers = {}) => {
      chat.statuses.push(status);
      const rate = { "X-RateLimit-Remaining": remaining, "X-RateLimit-Reset-After": resetAfter.toFixed(3) };
      response.writeHead(status, { "X-RateLimit-Limit": limit, ...rate, ...headers }).end(JSON.stringify(body));
    };
    if (chat.isGone) return reply(404, { message: "Unknown Webhook", code: 10015 });
    if (remaining === 0) return reply(429, { retry_after: resetAfter }, { "Retry-After": Math.ceil(resetAfter) });
    remaining--;
    const isSaved = unsaved-- <= 0;
    if (isSaved) chat.shown.push(JSON.parse(text).content);
    if (new URL(path, url).searchParams.get("wait") !== "true") return reply(204);
    return isSaved ? reply(200, { id: "1" }) : reply(500, { message: "500: Internal Server Error", code: 0 });
  });
  const chat: Chat = { url: `${url}/api/webhooks/1/token`, shown: [], statuses: [], isGone: false };
  return chat;
}
