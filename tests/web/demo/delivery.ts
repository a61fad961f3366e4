import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import { ROOT } from "../../../scripts/root.ts";
import { eventually } from "../support/reading.ts";
import { site } from "./site.ts";

const MOST_GZIPPED_BYTES = 100 * 1024;

describe("delivery", () => {
  test("the page arrives through the Worker with its security headers and no cookie", async () => {
    for (const path of ["/", "/?from=a-link"]) {
      const { headers } = await fetch(site.url + path, { method: "HEAD" });
      const policy = (headers.get("content-security-policy") ?? "").split("; ");
      for (const closed of ["default-src", "base-uri", "form-action", "frame-ancestors"]) {
        assert.ok(policy.includes(`${closed} 'none'`), closed);
      }
      const sources = new Set(policy.flatMap((directive) => directive.split(" ").slice(1)));
      assert.deepEqual([...sources].sort(), ["'none'", "'script'", "'self'"]);
      assert.equal(headers.get("x-content-type-options"), "nosniff");
      assert.equal(headers.get("referrer-policy"), "no-referrer");
      assert.equal(headers.get("cross-origin-opener-policy"), "same-origin");
      assert.equal(headers.get("set-cookie"), null);
    }
  });

  test("the browser enforces the policy, and the tests notice a breach", async (t) => {
    const tab = await site.visit(t, "/reports");
    await assert.rejects(
      tab.page.evaluate(() => (document.body.innerHTML = "<b>markup</b>")),
      /TrustedHTML/,
    );
    await tab.page.evaluate(() => document.body.setAttribute("style", "color: red"));
    await eventually(() => tab.offences.toSorted(), ["policy: require-trusted-types-for", "policy: style-src-attr"]);
    tab.offences.length = 0;
  });

  test("a reader's visit leaves nothing in the browser", async (t) => {
    const tab = await site.visit(t, "/");
    for (const section of ["Clusters", "Insights", "Reports", "What we collect", "Triage"]) {
      await tab.link(section).click();
      await tab.heading(section).waitFor();
    }
    assert.deepEqual(await tab.page.evaluate(() => [document.cookie, localStorage.length, sessionStorage.length]), [
      "",
      0,
      0,
    ]);
  });

  test("hashed files are cached for good, and the page is not", async () => {
    const page = await fetch(site.url);
    const script = /src="(\/assets\/[^"]+)"/.exec(await page.text())![1];
    assert.match(page.headers.get("cache-control") ?? "", /max-age=0/);
    const { headers } = await fetch(site.url + script, { method: "HEAD" });
    assert.match(headers.get("cache-control") ?? "", /immutable/);
  });

  test("all its files together are under 100 KiB gzipped", (t) => {
    const files = readdirSync(join(ROOT, "web/dist"), { recursive: true, withFileTypes: true }).filter((it) =>
      it.isFile(),
    );
    const bytes = files.reduce((total, it) => total + gzipSync(readFileSync(join(it.parentPath, it.name))).length, 0);
    t.diagnostic(`${(bytes / 1024).toFixed(1)} KiB gzipped`);
    assert.ok(files.some(({ name }) => name.endsWith(".js")));
    assert.ok(bytes < MOST_GZIPPED_BYTES, `${bytes} bytes`);
  });
});
