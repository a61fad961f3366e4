// A reporter's event and that of Sentry's own SDK must land in one cluster.
import assert from "node:assert/strict";
import { test } from "node:test";
import type { Program } from "./programs.ts";
import { projectFor } from "./service.ts";
import { assertScrubbed } from "./user.ts";

/** `titles` has the title of each scenario's cluster. */
export function sameClusterAsSentry(name: string, program: Program, titles: Record<string, string>): void {
  for (const [scenario, title] of Object.entries(titles)) {
    test(`${name}: "${scenario}" lands in the same cluster as with Sentry's SDK`, async (t) => {
      const project = await projectFor(t);
      const user = project.user(program, { ENABLED: "yes", ...program.sdkEnvironment });
      await user.run(scenario);
      assertScrubbed(project.received);
      // In another release, only the hash of the line or the whole stack can join them.
      await user.run(scenario, { WITH: "sentry", RELEASE: "mycli@1.0.1" });
      const clusters = await project.clusters();
      const found = JSON.stringify(clusters.map(({ title, site }) => ({ title, site })));
      assert.deepEqual(
        clusters.map(({ record_count }) => record_count),
        [2],
        found,
      );
      assert.equal(clusters[0].title, title);
    });
  }
}
