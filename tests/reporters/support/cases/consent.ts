import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { receiverFor } from "../../../e2e/support/receiver.ts";
import type { Program } from "../programs.ts";
import { assertScrubbed, itemsIn, QUESTION, User } from "../user.ts";

const LINK = /http:\S+\/#\/find\?project=7&release=mycli@1\.0\.0&\S+&at=mycli\S+config:load&\S+/;

export function consentCases(program: Program): void {
  test("asks at the first crash, shows exactly what it sends, and remembers a yes", async (t) => {
    const { url, received } = await receiverFor(t);
    const user = new User(program, url, { RATE: "1" });
    assert.deepEqual(await user.runOnTerminal("ok"), { status: 0, screen: "Working\n" });
    assert.deepEqual([received.length, readdirSync(user.home)], [0, []]);

    const { status, screen } = await user.runOnTerminal("crash", [[QUESTION, "y\n"]]);
    assert.equal(status, (await user.run("crash", { WITH: "nothing" })).status);
    assert.deepEqual(itemsIn(received, "event"), [JSON.parse(/would send:\s+(\{.*?\})\n\n/s.exec(screen)![1]!)]);
    assert.match(screen, /This crash was reported/);

    assert.ok(!(await user.runOnTerminal("crash")).screen.includes(QUESTION));
    await user.run("crash");
    const installs = itemsIn(received, "event").map((event) => event.user.id);
    assert.deepEqual(installs, Array(3).fill(installs[0]));
    assertScrubbed(received);
    for (const { path, text } of received) assert.equal(text.includes(installs[0]), path.endsWith("/envelope/"));
  });

  test("Enter is a no: it is remembered, nothing is sent, and a link holds the stack", async (t) => {
    const { url, received } = await receiverFor(t);
    const user = new User(program, url, { RATE: "1" });
    const first = await user.runOnTerminal("crash", [[QUESTION, "\n"]]);
    const second = await user.runOnTerminal("crash");
    assert.ok(first.screen.includes(QUESTION) && !second.screen.includes(QUESTION));
    for (const { screen } of [first, second]) assert.doesNotMatch(LINK.exec(screen)![0], /secret/i);
    assert.equal(received.length, 0);
    assert.deepEqual(readdirSync(join(user.home, ".config/forge-telemetry/mycli-7")), ["answer"]);
  });

  test("without a terminal it asks, says, keeps and sends nothing", async (t) => {
    const { url, received } = await receiverFor(t);
    const user = new User(program, url, { RATE: "1" });
    assert.doesNotMatch((await user.runInShell(`echo y | "$@"`, "crash")).stderr, /mycli: |\[y\/N/);
    // The last is a background job, which reading the terminal would stop.
    for (const shell of [`echo y | "$@"`, `"$@" 2>&1 | cat`, `set -m; "$@" & wait`]) {
      const { screen } = await user.runOnTerminal("crash", [], {}, ["/bin/bash", "-c", shell, "bash"]);
      assert.match(screen, /Working/);
      assert.doesNotMatch(screen, /mycli: |\[y\/N/, shell);
    }
    assert.deepEqual([received.length, readdirSync(user.home)], [0, []]);
  });

  test("Ctrl-C or Ctrl-D at the question is no answer", async (t) => {
    const { url, received } = await receiverFor(t);
    const user = new User(program, url);
    for (const key of ["\x03", "\x04"]) {
      const { status, screen } = await user.runOnTerminal("crash", [[QUESTION, key]]);
      assert.notEqual(status, 0);
      assert.ok(screen.includes(QUESTION));
      assert.match(screen, /config\.(py", line |js:|rs:)\d/, "the traceback is shown");
      assert.doesNotMatch(screen, /KeyboardInterrupt|excepthook/);
    }
    assert.deepEqual([received.length, readdirSync(user.home)], [0, []]);
  });

  test("the host's answer stands for the user's, and DO_NOT_TRACK overrides both", async (t) => {
    const { url, received } = await receiverFor(t);
    const user = new User(program, url, { RATE: "1" });
    assert.ok(!(await user.runOnTerminal("crash", [], { DO_NOT_TRACK: "1" })).screen.includes(QUESTION));
    await user.run("crash", { ENABLED: "yes", DO_NOT_TRACK: "true" });
    assert.match((await user.run("crash", { ENABLED: "no" })).stderr, LINK);
    assert.deepEqual([received.length, readdirSync(user.home)], [0, []]);

    await user.run("crash", { ENABLED: "yes", DO_NOT_TRACK: "0" });
    assert.equal(itemsIn(received, "event").length, 1);
    // The host's yes was not kept as the user's.
    assert.ok((await user.runOnTerminal("crash", [[QUESTION, "yes\n"]])).screen.includes(QUESTION));
    received.length = 0;
    await user.run("crash", { ENABLED: "no" });
    await user.run("crash", { DO_NOT_TRACK: "1" });
    assert.equal(received.length, 0);
  });

  test("a home that cannot be written to costs only the install id", async (t) => {
    const { url, received } = await receiverFor(t);
    const user = new User(program, url);
    // A file in the folder's place stops root too.
    writeFileSync(join(user.home, ".config"), "");
    assert.equal((await user.runOnTerminal("caught", [[QUESTION, "y\n"]])).status, 3);
    await user.run("crash", { ENABLED: "yes", HOME: "" });
    const users = itemsIn(received, "event").map((event) => event.user);
    assert.deepEqual(users, [undefined, undefined]);
  });
}
