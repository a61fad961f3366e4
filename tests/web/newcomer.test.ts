// A service that was just deployed: no records, no notice and no admin token.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertAccessible, barsOf, PHONE } from "./support/reading.ts";
import { Site } from "./support/site.ts";
import type { Tab } from "./support/tab.ts";

const site = new Site({ ADMIN_TOKEN: "" });

/** Does what the curl command on the page does. */
async function sendSample(tab: Tab): Promise<void> {
  const command = await tab.page.getByRole("group", { name: "Sample record" }).innerText();
  const [, url, body] = /^curl (\S+) -d '([^']+)'$/.exec(command)!;
  assert.equal(new URL(url!).origin, site.url);
  assert.equal((await (await fetch(url!, { method: "POST", body })).json()).accepted, 1);
}

test("triage explains how to set a token", async (t) => {
  const { page } = await site.visit(t, "/triage");
  await page.getByLabel("Admin token").fill("anything");
  await page.keyboard.press("Enter");
  await page.getByText("wrangler secret put ADMIN_TOKEN").waitFor();
});

test("from an empty service to its first records", async (t) => {
  const tab = await site.newTab(t, { viewport: PHONE });
  const productSwitch = tab.page.getByRole("navigation", { name: "Product" });

  await t.test("each empty view says what to do next", async () => {
    const advice = {
      "/": /No records yet.*Send one failure.*make demo/s,
      "/clusters": /No public clusters yet.*5 independent sources.*Triage/s,
      "/insights": /No insights yet.*enough sources/s,
      "/reports": /No reports yet.*Send one/s,
      "/what-we-collect": /0 collected/,
    };
    for (const [path, text] of Object.entries(advice)) {
      await tab.load(path);
      assert.match(await tab.page.locator("main").innerText(), text);
      assert.equal(await tab.sidewaysOverflow(), 0, path);
      await assertAccessible(tab.page);
    }
    assert.equal(await productSwitch.count(), 0);
    assert.equal(await tab.page.getByRole("complementary", { name: "Notice" }).count(), 0);
  });

  await t.test("the sample record is accepted and shows as waiting", async () => {
    await tab.load("/");
    await sendSample(tab);
    await tab.button("Check again").click();
    await tab.heading("Waiting for the first analysis").waitFor();
    assert.deepEqual(await tab.figure("Last analysis"), ["Not yet", "1 record waiting"]);
  });

  await t.test("once analysed it is counted, withheld, and has no rate", async () => {
    await site.service.fireCron();
    await tab.button("Check again").click();
    await tab.page.getByText("No rate for this range").waitFor();
    assert.deepEqual(await tab.figure("Failure clusters"), ["0", "1 more withheld"]);
    assert.deepEqual(await barsOf(tab.card("Content type")), [["other (withheld)", "1", "100%"]]);
    assert.match(await tab.card("Top clusters").innerText(), /No public clusters yet/);
  });

  await t.test("the product switch appears once vibe-tools has sent its sample", async () => {
    await tab.load("/?product=vibe-tools");
    await sendSample(tab);
    await tab.load("/");
    assert.ok(await productSwitch.isVisible());
  });
});
