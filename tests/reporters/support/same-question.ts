// "Find my crash" must ask what the reporter asks, from its link and from the traceback that the runtime printed.
import assert from "node:assert/strict";
import { test } from "node:test";
import { eventOf } from "../../../web/src/find/crash.ts";
import { readLink } from "../../../web/src/find/link.ts";
import { readTraceback } from "../../../web/src/find/traceback.ts";
import { receiverFor } from "../../e2e/support/receiver.ts";
import type { Program } from "./programs.ts";
import { User } from "./user.ts";

/** What the service groups by. A frame without a name counts only for its line. */
function identityOf({ platform, exception }, hasSource = true) {
  const [{ type, stacktrace }] = exception.values;
  const { lineno, line_hash, line_raises } = stacktrace.frames.at(-1);
  const names = stacktrace.frames.map((frame) => `${frame.module}:${frame.function}`);
  return { platform, type, names: [...new Set(names)], lineno, ...(hasSource && { line_hash, line_raises }) };
}

export function sameQuestionInBrowser(program: Program, scenarios: string): void {
  for (const scenario of scenarios.split(" ")) {
    test(`"${scenario}" is looked up alike by the reporter, from its link and from its traceback`, async (t) => {
      const { url, received } = await receiverFor(t);
      const user = new User(program, url, { RUST_BACKTRACE: "1" });
      const [{ stderr }, declined] = await Promise.all(["yes", "no"].map((ENABLED) => user.run(scenario, { ENABLED })));
      const asked = JSON.parse(received.find(({ path }) => path.includes("/lookup/"))!.text);

      const link = new URLSearchParams(/#\/find\?(\S+)/.exec(declined.stderr)![1]);
      assert.deepEqual(identityOf(await eventOf(readLink(link, ["mycli"])!, "")), identityOf(asked));

      const pasted = readTraceback(stderr, ["mycli"])!;
      const event = await eventOf(pasted, "");
      assert.doesNotMatch(JSON.stringify(event), /secret/i);
      // Node prints the source of one line only, which may not be the project's.
      const hasSource = pasted.platform !== "node" || pasted.source !== undefined || scenario === "crash";
      assert.deepEqual(identityOf(event, hasSource), identityOf(asked, hasSource), stderr);
    });
  }
}
