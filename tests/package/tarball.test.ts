// The tarball of `make package`, as someone with only Node.js meets it.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { test } from "node:test";
import { build } from "esbuild";
import { PIECE_BYTES } from "../../cli/instance/export-file.ts";
import { ROOT } from "../../scripts/root.ts";
import { ACCOUNT_ID, API_TOKEN, StandIn } from "../deploy/support/cloudflare.ts";
import { assertFields } from "../e2e/support/api.ts";
import { until } from "../e2e/support/clock.ts";
import { User } from "./support/user.ts";

/** The guard that keeps a command to the stand-in, compiled because the user's Node.js may not run TypeScript. */
async function loopbackOnly(server: string): Promise<Record<string, string>> {
  const [outfile, journal] = [join(user.env.HOME, "guard.mjs"), join(user.env.HOME, "journal")];
  await build({ entryPoints: [join(ROOT, "tests/deploy/support/loopback-only.ts")], outfile, format: "esm" });
  return { NODE_OPTIONS: `--import=${outfile}`, TEST_SERVER: server, TEST_JOURNAL: journal };
}

const tarballs = readdirSync(join(ROOT, "dist"));
const user = User.withNpm(join(ROOT, "dist", tarballs[0]!));

test("there is one tarball, and dev runs the main job from it", async (t) => {
  assert.equal(tarballs.length, 1);
  await user.assertMainJob(t);
});

test("the install brings no node of its own, and what the manual links to but for source and tests", () => {
  assert.ok(!existsSync(join(user.folder, "node_modules/.bin/node")));

  const root = join(user.folder, "node_modules/forge-telemetry");
  const files = readdirSync(root, { recursive: true, encoding: "utf8" });
  const linked = files
    .filter((file) => file.endsWith(".md"))
    .flatMap((page) =>
      [...readFileSync(join(root, page), "utf8").matchAll(/\]\(([^:#)]+)[#)]/g)].map(([, target]) =>
        relative(root, join(root, dirname(page), target!)),
      ),
    );
  assert.ok(linked.includes("clients/python/README.md"));
  const isForContributors = (path: string) => /^(src|cli|web|bench|simulator|scripts|fuzz)\b|(^|\/)tests?\b/.test(path);
  assert.deepEqual(
    linked.filter((path) => !existsSync(join(root, path)) && !isForContributors(path)),
    [],
  );
  assert.deepEqual(
    files.filter((file) => /(^|\/)(target|__pycache__|\.\w+_cache)$/.test(file)),
    [],
  );
});

test("wrangler gets every argument, and its exit code is the command's", async () => {
  assert.match(await user.command("wrangler", "secret", "--help"), /wrangler secret put/);
  const { status, stderr } = await user.run(["wrangler", "--no-such-flag"]);
  assert.deepEqual([status, /Unknown argument/.test(stderr)], [1, true], stderr);
});

test("demo serves three projects", async (t) => {
  const api = await user.serve(t, "demo");
  for (const product of ["forge", "vibe-tools", "mycli"]) assert.notDeepEqual(await api.clusters(product), []);
});

test("help names every command, and a mistake exits with 2 and says what to do", async () => {
  const help = await user.command("--help");
  for (const name of ["dev", "demo", "init", "deploy", "destroy", "smoke", "backup", "restore", "wrangler"]) {
    assert.match(help, new RegExp(`^  ${name} `, "m"));
  }
  const mistakes: [string[], RegExp][] = [
    [["deploy"], /forge-telemetry init/],
    [["dev", "--port", "eighty"], /whole number/],
    [["init", "--project", "two words"], /--project must be/],
    [["init", "--source-url", "src/{file}"], /--source-url must be/],
    [["launch"], /--help/],
  ];
  for (const [args, advice] of mistakes) {
    const { status, stderr } = await user.run(args);
    assert.equal(status, 2, stderr);
    assert.match(stderr, advice);
  }
});

test("init writes a folder that points into the package, and never overwrites it", async () => {
  assert.match(await user.command("init"), /http:\/\/public@127\.0\.0\.1:8787\/1/);
  const config = readFileSync(join(user.folder, "wrangler.toml"), "utf8");
  assert.match(config, /^main = "node_modules\/forge-telemetry\/build\/index\.js"$/m);
  assert.equal((await user.run(["init"])).status, 2);
});

test("from that folder a crash reaches the feed, and smoke, backup and restore work", async (t) => {
  const api = await user.serve(t, "dev");
  const crash = async (id: string, total: number) => {
    const envelope = user.example("crash.envelope").replaceAll(/\b[0-9a-f]{32}\b/g, id.repeat(32));
    await api.store(envelope, {}, "/api/1/envelope/");
    await until(
      () => api.stats("mycli"),
      ({ records_deleted }) => records_deleted === total,
    );
  };
  await crash("a", 1);
  assertFields((await api.clusters("mycli"))[0], { title: "KeyError in mycli.config.load" });
  assert.match(await user.command("smoke", api.url), /All \d+ checks passed/);

  const file = (await user.command("backup", "--url", api.url)).trim();
  await crash("b", 2);
  assert.match((await user.run(["restore", file, "--url", api.url])).stderr, /--replace/);
  await user.command("restore", file, "--url", api.url, "--replace");
  assertFields(await api.stats("mycli"), { records_analyzed: 1 });
});

test("a backup that is too large for one request is restored whole", async (t) => {
  const api = await user.serve(t, "dev");
  const save = async (file: string): Promise<{ seen: { id: number; hashes: string }[] }> => {
    await user.command("backup", file, "--url", api.url);
    return JSON.parse(readFileSync(join(user.folder, file), "utf8"));
  };
  const backup = await save("small.json");
  const { id } = backup.seen[0]!;
  for (let row = 1; row <= 110; row++)
    backup.seen.push({ id: id + row, hashes: randomBytes(65_536).toString("base64") });
  const text = JSON.stringify(backup);
  assert.ok(text.length > PIECE_BYTES);
  writeFileSync(join(user.folder, "large.json"), text);

  await user.command("restore", "large.json", "--url", api.url, "--replace");
  const ids = ({ seen }: typeof backup) => seen.map((row) => row.id).sort();
  assert.deepEqual(ids(await save("again.json")), ids(backup));
  assertFields(await api.stats("mycli"), { records_analyzed: 1 });
});

test("deploy, destroy and wrangler work from that folder, against a stand-in for Cloudflare", async (t) => {
  const cloudflare = new StandIn();
  const server = await cloudflare.start();
  t.after(() => server.close());
  const env = {
    CLOUDFLARE_API_BASE_URL: `${cloudflare.url}/client/v4`,
    CLOUDFLARE_API_TOKEN: API_TOKEN,
    CLOUDFLARE_ACCOUNT_ID: ACCOUNT_ID,
    WRANGLER_SEND_METRICS: "false",
    ...(await loopbackOnly(cloudflare.url)),
  };
  const deployed = await user.run(["deploy", "--stage", "trial"], env);
  assert.equal(deployed.status, 0, deployed.stderr);
  assert.match(deployed.stderr + deployed.stdout, /DSN of mycli: https:\/\/public@mycli-telemetry-trial\./);
  assert.deepEqual([...cloudflare.workers.keys()], ["mycli-telemetry-trial"]);

  assert.equal((await user.run(["destroy", "--stage", "trial"], env)).status, 0);
  assert.deepEqual([cloudflare.workers.size, cloudflare.buckets.size], [0, 0]);

  const plain = await user.run(["wrangler", "deploy", "--dry-run"], env);
  assert.match(plain.stdout, /env\.LEDGER/, plain.stderr);
});
