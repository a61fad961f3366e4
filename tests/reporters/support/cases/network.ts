import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { test, type TestContext } from "node:test";
import { receiverFor } from "../../../e2e/support/receiver.ts";
import { execute, type Program } from "../programs.ts";
import { itemsIn, secretFolder, User, type Environment } from "../user.ts";

/** The bound is 2 seconds, which `make bench` measures. This one only tells it from waiting again, or for good. */
const TOO_LONG_MS = 4500;

/** A server whose certificate only the given environment trusts. */
export async function httpsServerFor(t: TestContext) {
  const folder = secretFolder();
  const making = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=test";
  execute(folder, "openssl", ...making.split(" "), "-addext", "subjectAltName=IP:127.0.0.1");
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(folder, name)));
  const seen = { requests: 0, greetings: 0 };
  const server = createServer({ key, cert }, (_, response) => response.end(String(++seen.requests)));
  server.on("keylog", () => seen.greetings++);
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  const trusting = { SSL_CERT_FILE: join(folder, "cert"), NODE_EXTRA_CA_CERTS: join(folder, "cert") };
  return { url: `https://127.0.0.1:${server.address().port}`, seen, trusting };
}

export function networkCases(program: Program): void {
  async function assertUnharmed(url: string, scenario: string, environment: Environment = {}): Promise<void> {
    const user = new User(program, url, { ENABLED: "yes", ...environment });
    const started = performance.now();
    const { status, stderr } = await user.run(scenario);
    assert.ok(performance.now() - started < TOO_LONG_MS, `it took ${performance.now() - started} ms`);
    const usual = await user.run(scenario, { WITH: "nothing" });
    assert.deepEqual([status, stderr.replace(/\(\d+\)/, "")], [usual.status, usual.stderr.replace(/\(\d+\)/, "")]);
  }

  test("a server that never answers is waited for once, however many errors follow", async (t) => {
    const { url, received } = await receiverFor(t, () => undefined);
    await assertUnharmed(url, "many");
    assert.equal(itemsIn(received, "event").length, 1);
  });

  test("a reply that drips is given up", async (t) => {
    const { url, received } = await receiverFor(t, (_, response) => {
      const dripping = setInterval(() => response.write(" "), 100);
      response.on("close", () => clearInterval(dripping));
    });
    await assertUnharmed(url, "crash");
    assert.equal(received.length, 2);
  });

  test("a DNS look-up that hangs is given up", { skip: process.platform !== "linux" }, async (t) => {
    const { url, received } = await receiverFor(t);
    const folder = secretFolder();
    execute(folder, "cc", "-shared", "-fPIC", "-o", "hung-dns.so", join(import.meta.dirname, "../hung-dns.c"));
    await assertUnharmed(url.replace("127.0.0.1", "localhost"), "crash", { LD_PRELOAD: join(folder, "hung-dns.so") });
    assert.equal(received.length, 0);
  });

  test("a refusal, a redirect and a reply that is no answer are passed over", async (t) => {
    const elsewhere = await receiverFor(t);
    const replies = [
      (response) => response.writeHead(503).end(`{"known":true}`),
      (response) => response.writeHead(302, { location: elsewhere.url }).end(),
      (response) => response.end("[".repeat(60_000)),
      (response) => response.end(`{"known":true,"note":"${"x".repeat(1_000_000)}"}`),
      (response) => response.destroy(),
    ];
    for (const reply of replies) {
      const { url } = await receiverFor(t, (_, response) => reply(response));
      await assertUnharmed(url, "caught");
    }
    assert.equal(elsewhere.received.length, 0);
  });

  test("it speaks TLS, and sends nothing to a certificate that it does not trust", async (t) => {
    const { url, seen } = await httpsServerFor(t);
    await assertUnharmed(url, "caught");
    assert.ok(seen.greetings > 0);
    assert.equal(seen.requests, 0);
  });
}
