import assert from "node:assert/strict";
import { test } from "node:test";
import { receiverFor } from "../../../e2e/support/receiver.ts";
import type { Program } from "../programs.ts";
import { projectFor } from "../service.ts";
import { User } from "../user.ts";

export function answerCases(program: Program, title: string): void {
  test("once a crash is public and fixed, it names the version, the note and the issue", async (t) => {
    const project = await projectFor(t);
    const user = project.user(program);
    await user.run("crash");
    const [{ cluster_id, ...cluster }] = await project.clusters();
    assert.equal(cluster.title, title);
    const triage = { status: "fixed", fixed_in: ["1.2.5", "2.1.0"], note: "Use the default profile." };
    await project.worker.triage(cluster_id, { ...triage, issue_url: "https://example.org/issues/12" });
    assert.doesNotMatch((await user.runOnTerminal("crash")).screen, /known bug|1\.2\.5/, "it is not public yet");

    await project.repeatFromOthers("event");
    const { screen } = await user.runOnTerminal("crash");
    assert.match(screen, /mycli: This is a known bug, fixed in 1\.2\.5\. Upgrade/);
    assert.match(screen, /Note: Use the default profile\.\n {2}Issue: https:\/\/example\.org\/issues\/12\n/);
    assert.match(screen, new RegExp(`Details: http://\\S+${cluster_id}`));
    assert.doesNotMatch((await user.run("sibling")).stderr, /known bug/, "another line of that function");
    assert.match((await user.run("crash", { RELEASE: "mycli@2.1.0" })).stderr, /No newer version is known to fix it/);
  });

  test("sampled runs give a release its number of runs", async (t) => {
    const project = await projectFor(t);
    await project.user(program).run("ok", { RATE: "1" });
    await project.repeatFromOthers("sessions");
    const { releases } = await project.worker.get(`/v1/releases?product=${project.name}`);
    assert.deepEqual(
      releases.map(({ version, runs }) => [version, runs]),
      [["1.0.0", 13]],
    );
  });

  test("what the server says stays plain text", async (t) => {
    const note = "a\x1b]0;title\x07b\x9b2Jc\u202ed\u2066e\r\nmycli: f\x00\x7f\u200b\u2028 é";
    const answer = { known: true, upgrade_to: "2\x1b[31m", note, issue_url: 7, url: "x".repeat(9000) };
    const { url } = await receiverFor(t, (_, response) => response.end(JSON.stringify(answer)));
    const { stderr } = await new User(program, url, { ENABLED: "yes" }).run("caught");
    assert.deepEqual(stderr.split("\n").slice(1), [
      "mycli: This is a known bug, fixed in 2 [31m. Upgrade to get the fix.",
      "  Note: a ]0;title b 2Jc d e mycli: f é",
      `  Details: ${"x".repeat(2000)}`,
      "",
    ]);
  });
}
