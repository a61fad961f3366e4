// What receivers ask of a sender, from workerd to stand-ins on loopback. The tests mostly wait, so they run together.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { assertFields } from "./support/api.ts";
import { discordFor, slackFor } from "./support/chats.ts";
import { until } from "./support/clock.ts";
import type { Health } from "./support/documents.ts";
import { receiverFor } from "./support/receiver.ts";
import { flats } from "./support/records.ts";
import { workerFor } from "./support/worker.ts";

const causes = (names: string) =>
  [...names].flatMap((name) => flats(2, { content_type: name, lanes_executed: [name], lanes_failed: [name] }));
const arrival = (list: unknown[], count: number) => until(() => list.length >= count, Boolean);

describe("a webhook", { concurrency: true }, () => {
  test("stays within Slack's rate", async (t) => {
    const slack = await slackFor(t);
    const worker = await workerFor(t, { WEBHOOK_URL: slack.url, WEBHOOK_FORMAT: "slack" });
    await worker.storeAndAnalyze(causes("abcd"));
    await arrival(slack.shown, 4);
    assert.deepEqual([slack.statuses, new Set(slack.shown).size], [[200, 200, 200, 200], 4]);
  });

  test("stays within the rate that Discord's headers give", async (t) => {
    const discord = await discordFor(t, { limit: 1, windowMs: 2500 });
    const worker = await workerFor(t, { WEBHOOK_URL: discord.url, WEBHOOK_FORMAT: "discord" });
    await worker.storeAndAnalyze(causes("abc"));
    await arrival(discord.shown, 3);
    assert.deepEqual(discord.statuses, [200, 200, 200]);
  });

  test("sends again what Discord could not save", async (t) => {
    const discord = await discordFor(t, { unsaved: 1 });
    const worker = await workerFor(t, { WEBHOOK_URL: discord.url, WEBHOOK_FORMAT: "discord" });
    await worker.storeAndAnalyze(causes("a"));
    await arrival(discord.shown, 1);
    assert.deepEqual(discord.statuses, [500, 200]);
  });

  test("waits out a Retry-After that is longer than its own wait", async (t) => {
    const times: number[] = [];
    const { url } = await receiverFor(t, (_, response) =>
      response.writeHead(times.push(Date.now()) === 1 ? 503 : 200, { "Retry-After": "7" }).end(),
    );
    await (await workerFor(t, { WEBHOOK_URL: url })).storeAndAnalyze(causes("a"));
    await arrival(times, 2);
    assert.ok(times[1]! - times[0]! >= 7000);
  });

  for (const [WEBHOOK_FORMAT, chatFor, status] of [
    ["slack", slackFor, 410],
    ["discord", discordFor, 404],
  ] as const) {
    test(`stops at ${WEBHOOK_FORMAT}'s ${status}, until a test succeeds`, async (t) => {
      const chat = Object.assign(await chatFor(t), { isGone: true });
      const worker = await workerFor(t, { WEBHOOK_URL: chat.url, WEBHOOK_FORMAT });
      await worker.storeAndAnalyze(causes("a"));
      await until(
        () => worker.get<Health>("/v1/health"),
        ({ components }) => components.webhook?.status === "degraded",
      );
      // Past the first retry of an ordinary failure.
      await new Promise((resolve) => setTimeout(resolve, 6000));
      await worker.storeAndAnalyze(causes("b"));

      chat.isGone = false;
      assertFields((await worker.admin<object>("POST", "webhook/test")).json, { delivered: true });
      await arrival(chat.shown, 3);
      assert.deepEqual(chat.statuses, [status, 200, 200, 200]);
    });
  }
});
