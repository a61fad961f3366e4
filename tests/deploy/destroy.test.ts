// `make destroy` against the stand-in API. deploy.test.ts destroys a stage that wrangler deployed.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { readStage } from "../../cli/cloudflare/stage.ts";
import { refuse, type StandIn, type Worker } from "./support/cloudflare.ts";
import { failed, projectWithCloudflare, succeeded } from "./support/project.ts";

function addStage(cloudflare: StandIn, suffix: string, objectCount: number): Set<string> {
  const objects = new Set(Array.from({ length: objectCount }, (_, index) => `raw/${index} é+%`));
  cloudflare.workers.set(`forge-telemetry${suffix}`, {} as Worker);
  cloudflare.buckets.set(`forge-telemetry-records${suffix}`, { objects });
  return objects;
}

describe("make destroy", { concurrency: 2 }, () => {
  test("removes a stage with many pages of objects and no other, and can be repeated", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    addStage(cloudflare, "", 3);
    addStage(cloudflare, "-pr-42", 3);
    const others = structuredClone([cloudflare.workers, cloudflare.buckets]);
    addStage(cloudflare, "-pr-4", 10_001);

    succeeded(await project.make(["destroy", "STAGE=pr-4"]));
    assert.deepEqual([cloudflare.workers, cloudflare.buckets], others);
    assert.equal(cloudflare.calls[0], "DELETE /workers/scripts/forge-telemetry-pr-4");

    assert.match(succeeded(await project.make(["destroy", "STAGE=pr-4"])).output, /no Worker[^]*no bucket/);
    assert.deepEqual([cloudflare.workers, cloudflare.buckets], others);
  });

  test("gets past a rate limit and a write that lands late", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    const objects = addStage(cloudflare, "-staging", 5);
    const bucket = "/r2/buckets/forge-telemetry-records-staging";
    const count = (call: string) => cloudflare.calls.filter((made) => made === call).length;
    cloudflare.intercept = (call) => {
      if (count(call) > 1) return;
      if (call === `DELETE ${bucket}`) objects.add("raw/late");
      if (call === `DELETE ${bucket}/objects`) return refuse(429, 971, "Slow down");
    };
    succeeded(await project.make(["destroy", "STAGE=staging"]));
    assert.equal(cloudflare.buckets.size, 0);
    assert.equal(count(`DELETE ${bucket}/objects`), 3, "refused, retried, and once more for the late write");
  });

  test("gives up on locked objects, and a later run finishes", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    addStage(cloudflare, "-staging", 5);
    cloudflare.intercept = (call) => (/^DELETE .*objects$/.test(call) ? refuse(200, 10069, "Locked") : undefined);
    failed(await project.make(["destroy", "STAGE=staging"]), /still not empty.*lock rule/);

    cloudflare.intercept = undefined;
    succeeded(await project.make(["destroy", "STAGE=staging"]));
    assert.equal(cloudflare.buckets.size, 0);
  });

  test("does not mistake a refused token for a stage that is gone", async (t) => {
    const { project } = await projectWithCloudflare(t);
    const outcome = await project.make(["destroy", "STAGE=staging"], { CLOUDFLARE_API_TOKEN: "wrong" });
    failed(outcome, /Could not remove the Worker forge-telemetry-staging: Authentication error/);
  });

  test("refuses prod and a missing stage before calling Cloudflare", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    failed(await project.make(["destroy", "STAGE=prod"]), /Refusing to destroy prod/);
    failed(await project.make(["destroy"]), /STAGE is missing/);
    assert.deepEqual(cloudflare.calls, []);
  });
});

test("a stage name is one that Workers, R2 and file paths all take", () => {
  for (const name of ["a", "7", "pr-42"]) assert.equal(readStage(name).worker, `forge-telemetry-${name}`);
  for (const name of ["PROD", "prod ", "prod\n", "-a", "a-", "a_b", "a.b", "../prod", "é", "a".repeat(33)]) {
    assert.throws(() => readStage(name), /is not a stage name/, name);
  }
});
