import assert from "node:assert/strict";
import { test } from "node:test";
import { receiverFor } from "../e2e/support/receiver.ts";
import { conformance } from "./support/conformance.ts";
import { buildRust, rustProgram } from "./support/programs.ts";
import { sameQuestionInBrowser } from "./support/same-question.ts";
import { projectFor } from "./support/service.ts";
import { assertScrubbed, itemsIn, secretFolder, User } from "./support/user.ts";

const program = rustProgram(secretFolder());
const raisedIn = (received) => itemsIn(received, "event").map((event) => event.exception.values[0]);

conformance(program, "panic in mycli.config.load");

sameQuestionInBrowser(program, "crash background anonymous method");

/** The settings of each build, and the innermost function that it can name. */
const BUILDS = {
  release: [["opt-level=3", "debug=false"], "mycli::config::load"],
  "line tables": [["opt-level=3", 'debug="line-tables-only"'], "mycli::config::load"],
  stripped: [["opt-level=3", "debug=false", "strip=true"], "mycli::config::<unknown>"],
};

for (const [name, [settings, innermost]] of Object.entries(BUILDS)) {
  test(`a ${name} build gives the file and line, a cluster for each bug, and nothing of a host's`, async (t) => {
    const built = buildRust(program.folder, name, settings);
    const project = await projectFor(t);
    const user = project.user(built);
    for (const scenario of ["method", "anonymous"]) await user.run(scenario);
    assert.ok(raisedIn(project.received).every(({ stacktrace }) => stacktrace.frames.length > 0));
    const before = (await project.clusters()).length;
    for (const scenario of ["background", "crash"]) await user.run(scenario);
    assert.equal((await project.clusters()).length, before + 1);
    const site = raisedIn(project.received).at(-1).stacktrace.frames.at(-1);
    assert.deepEqual(site, { function: innermost, filename: "src/config.rs", lineno: 11 });
    await user.run("sibling");
    assert.equal((await project.clusters()).length, before + 2);

    project.received.length = 0;
    await user.execute([...built.host, "outside"]);
    assert.equal(project.received.length, 0);
    await user.execute([...built.host, "error"]);
    assertScrubbed(project.received);
  });
}

test("a closure and a trait's method are named as their function", async (t) => {
  const { url, received } = await receiverFor(t);
  for (const scenario of ["anonymous", "method"]) await new User(program, url, { ENABLED: "yes" }).run(scenario);
  const innermost = raisedIn(received).map(({ stacktrace }) => stacktrace.frames.at(-1).function);
  assert.deepEqual(innermost, ["mycli::config::anonymous", "mycli::config::fmt"]);
});

test("an error is named by its variant or type, and never by its message or a host's type", async (t) => {
  const { url, received } = await receiverFor(t);
  const user = new User(program, url, { ENABLED: "yes" });
  await user.run("errors");
  await user.execute([...program.host, "error"]);
  const types = raisedIn(received).map(({ type }) => type);
  assert.deepEqual(types, ["NoProfile", "Profile", "ParseFloatError", "other", "other"]);
  assertScrubbed(received);
});
