// The GitHub workflows, checked without GitHub.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { before, test } from "node:test";
import { ROOT } from "../../scripts/root.ts";

const DIRECTORY = join(ROOT, ".github/workflows");
const files = readdirSync(DIRECTORY).map((name) => join(DIRECTORY, name));
const tool = (name: string) => join(ROOT, ".venv/bin", name);

function actionlint(args: string[], input?: string) {
  const flags = [`-shellcheck=${tool("shellcheck")}`, ...args];
  return spawnSync(tool("actionlint"), flags, { cwd: ROOT, input, encoding: "utf8" });
}

before(() => execFileSync(join(ROOT, "scripts/python-tools.sh"), { stdio: "inherit" }));

test("actionlint accepts every workflow", () => {
  assert.ok(files.length > 0);
  const { status, stdout, stderr } = actionlint(files);
  assert.equal(status, 0, stdout + stderr);
});

test("actionlint does read expressions and shell", () => {
  const broken = readFileSync(join(DIRECTORY, "preview.yml"), "utf8")
    .replace("needs.deploy.outputs.url", "needs.deploy.outputs.address")
    .replace('--body "$body"', "--body $body");
  const { stdout } = actionlint(["-"], broken);
  assert.match(stdout, /"address" is not defined/);
  assert.match(stdout, /SC2086/);
});

test("a job that holds Cloudflare's token is skipped without it, and cannot write to GitHub", () => {
  const workflows = files.map((file) => readFileSync(file, "utf8"));
  for (const workflow of workflows) assert.match(workflow, /^permissions:( \{\}|\n {2}contents: read)\n\n/m);

  const jobs = workflows.flatMap((workflow) => workflow.split(/^(?= {2}\w+:$)/m));
  const holders = jobs.filter((job) => job.includes("secrets.CLOUDFLARE_API_TOKEN }}"));
  assert.equal(holders.length, 3);
  for (const job of holders) {
    assert.match(job, /^ {4}if: needs\.credentials\.outputs\.present == 'true' &&/m);
    assert.doesNotMatch(job, /: write/);
  }
});
