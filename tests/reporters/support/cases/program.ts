import assert from "node:assert/strict";
import { test } from "node:test";
import { receiverFor } from "../../../e2e/support/receiver.ts";
import type { Program } from "../programs.ts";
import { assertScrubbed, itemsIn, User } from "../user.ts";

const raisedIn = (received) => itemsIn(received, "event").map((event) => event.exception.values[0]);

export function programCases(program: Program): void {
  for (const [scenario, handled] of Object.entries({ crash: false, caught: true, background: false })) {
    test(`"${scenario}" is reported, and leaves the output, traceback and exit code as they were`, async (t) => {
      const { url, received } = await receiverFor(t);
      const user = new User(program, url, { ENABLED: "yes" });
      // Rust prints the thread's id.
      const outcome = async (WITH: string) => JSON.stringify(await user.run(scenario, { WITH })).replace(/\(\d+\)/, "");
      assert.equal(await outcome("reporter"), await outcome("nothing"));
      assert.deepEqual(
        raisedIn(received).map(({ mechanism }) => mechanism.handled),
        [handled],
      );
      assertScrubbed(received);
    });
  }

  test("a closed pipe and Ctrl-C are no crashes", async (t) => {
    const { url, received } = await receiverFor(t);
    const user = new User(program, url, { ENABLED: "yes" });
    const outcome = async (WITH: string) => [
      (await user.runInShell(`set -o pipefail; "$@" | head -n 1`, "pipe", { WITH })).status,
      (await user.runOnTerminal("wait", [["Working", "\x03"]], { WITH })).status,
    ];
    const statuses = await outcome("reporter");
    assert.deepEqual(statuses, await outcome("nothing"));
    assert.ok(!statuses.includes(0));
    assert.equal(received.length, 0);
  });

  test("with nobody reading standard error, the exit code stays", async (t) => {
    const { url, received } = await receiverFor(t, (_, response) => response.end(`{"known":true}`));
    const user = new User(program, url, { ENABLED: "yes" });
    const status = async (WITH: string) => (await user.runInShell(`"$@" 2>/dev/full`, "crash", { WITH })).status;
    assert.equal(await status("reporter"), await status("nothing"));
    assert.equal(raisedIn(received).length, 1);
  });

  test("in a library it keeps the host's hook, and sends nothing of the host's", async (t) => {
    const { url, received } = await receiverFor(t);
    const user = new User(program, url, { ENABLED: "yes" });
    for (const [way, reports] of Object.entries({ outside: 0, through: 1 })) {
      const outcome = await user.execute([...program.host, way]);
      assert.deepEqual(outcome, await user.execute([...program.host, way], { WITH: "nothing" }));
      assert.equal(outcome.stdout, "The host's hook ran\n");
      assert.equal(raisedIn(received).length, reports);
    }
    assert.match(raisedIn(received)[0].type, /^(other|panic)$/);
    assertScrubbed(received);
  });

  test("a bad DSN is named at a crash, and an empty one turns the reporter off", async (t) => {
    const user = new User(program, (await receiverFor(t)).url, { ENABLED: "yes", RATE: "1" });
    assert.deepEqual(await user.run("ok", { DSN: "nonsense" }), { status: 0, stdout: "Working\n", stderr: "" });
    const { status, stderr } = await user.run("caught", { DSN: "nonsense" });
    assert.equal(status, 3);
    assert.match(stderr, /mycli: This crash was not reported: dsn must be like/);
    assert.deepEqual(await user.run("caught", { DSN: "" }), await user.run("caught", { WITH: "nothing" }));
  });

  test("a sampled run has the weight 1/p, and no other run is sent", async (t) => {
    const { url, received } = await receiverFor(t);
    const user = new User(program, url, { ENABLED: "yes" });
    for (const RATE of ["0", "1e-15", "-1"]) await user.run("ok", { RATE });
    assert.equal(received.length, 0);

    // Of 200 runs, 30 are expected. Chance fails this less than once in 100,000 times.
    await user.run("runs", { RATE: String(1 / 6.5) });
    const weights = itemsIn(received, "sessions").map(({ aggregates }) => aggregates[0].exited);
    assert.ok(weights.length > 8 && weights.length < 60, `${weights.length} were sent`);
    assert.deepEqual(new Set(weights), new Set([6, 7]));
    assertScrubbed(received);
  });
}
