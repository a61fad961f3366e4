// `make deploy`, through the real wrangler and against the stand-in API.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { publicUrl } from "../../cli/cloudflare/address.ts";
import { QUIET_WRANGLER } from "../../cli/wrangler.ts";
import { API_TOKEN, refuse, type StandIn, type Worker } from "./support/cloudflare.ts";
import { failed, projectWithCloudflare, succeeded, type Outcome, type Project } from "./support/project.ts";

const lastLine = ({ stdout }: Outcome) => stdout.trim().split("\n").at(-1);

function deployed(cloudflare: StandIn, name: string): Worker {
  const worker = cloudflare.workers.get(name);
  assert.ok(worker, `${name} is not among ${[...cloudflare.workers.keys()].join(", ")}`);
  return worker;
}

function assertUnobserved(worker: Worker): void {
  assert.ok(worker.settings.length > 0);
  for (const { observability, logpush, tail_consumers } of worker.settings) {
    assert.deepEqual(observability, {
      enabled: false,
      logs: { enabled: false, invocation_logs: false },
      traces: { enabled: false },
      issues: { enabled: false },
    });
    assert.equal(logpush, false);
    assert.deepEqual(tail_consumers ?? [], []);
  }
}

/** The journal is one of the files, so this covers command lines as well as wrangler's logs. */
function filesHolding(project: Project, secret: string): string[] {
  const walk = (directory: string): string[] =>
    readdirSync(directory, { withFileTypes: true }).flatMap((entry) => {
      const path = join(directory, entry.name);
      return entry.isDirectory() ? walk(path) : entry.isFile() ? [path] : [];
    });
  return walk(project.root).filter((path) => readFileSync(path).includes(secret));
}

describe("make deploy", { concurrency: 2 }, () => {
  test("sets prod up from nothing, and a second run changes nothing", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    const first = succeeded(await project.make(["deploy", "STAGE=prod"], { GITHUB_OUTPUT: project.path("outputs") }));

    assert.equal(lastLine(first), "https://forge-telemetry.stand-in.workers.dev");
    assert.equal(project.read("outputs"), `url=${lastLine(first)}\n`);
    assert.equal(cloudflare.calls.at(-1), "GET /sites/forge-telemetry.stand-in.workers.dev/v1/health");
    const bucket = cloudflare.buckets.get("forge-telemetry-records");
    assert.ok(bucket);
    assert.deepEqual({ rules: bucket.rules }, JSON.parse(project.read("r2-lifecycle.json")));
    const ruleSet = cloudflare.calls.indexOf("PUT /r2/buckets/forge-telemetry-records/lifecycle");
    assert.ok(ruleSet < cloudflare.calls.indexOf("PUT /workers/scripts/forge-telemetry"));

    const worker = deployed(cloudflare, "forge-telemetry");
    assert.ok(worker.modules.some((name) => name.endsWith(".wasm")));
    assert.ok(worker.assets.includes("/index.html"));
    assert.equal(worker.crons.length, 1);
    assert.deepEqual(worker.upload.limits, { cpu_ms: 300_000 });
    assert.deepEqual(worker.upload.compatibility_flags, ["global_fetch_strictly_public"]);
    assert.doesNotMatch(first.output, /warning: .*wrangler\.toml/);
    const token = worker.secrets.get("ADMIN_TOKEN") ?? "";
    assert.match(token, /^[0-9a-f]{64}$/);
    assert.ok(!first.output.includes(token));
    assert.match(project.journal(), /secret put ADMIN_TOKEN/);
    assert.deepEqual(filesHolding(project, token), []);

    bucket.objects.add("raw/pending");
    const before = structuredClone({ buckets: cloudflare.buckets, secrets: worker.secrets });
    assert.equal(lastLine(succeeded(await project.make(["deploy", "STAGE=prod"]))), lastLine(first));
    const again = deployed(cloudflare, "forge-telemetry");
    assert.deepEqual({ buckets: cloudflare.buckets, secrets: again.secrets }, before);
    assert.equal(again.upload.migrations, undefined);

    succeeded(await project.run(["node_modules/.bin/wrangler", "deploy"], QUIET_WRANGLER));
    assert.deepEqual([...cloudflare.workers.keys()], ["forge-telemetry"], "a plain deploy is the same service");
    assert.deepEqual(cloudflare.buckets, before.buckets);
  });

  test("gives each stage its own Worker, bucket and ledger, and prod alone its domain", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    const domain = 'workers_dev = false\nroutes = [{ pattern = "telemetry.example.test", custom_domain = true }]\n';
    project.editConfig((toml) => domain + toml.replace(/MIN_SOURCES = "\d+"/, 'MIN_SOURCES = "9"'));
    const misdirection = { CLOUDFLARE_ENV: "other", WRANGLER_CI_OVERRIDE_NAME: "forge-telemetry" };

    assert.equal(lastLine(succeeded(await project.make(["deploy", "STAGE=prod"]))), "https://telemetry.example.test");
    const preview = succeeded(await project.make(["deploy", "STAGE=pr-42"], misdirection));
    assert.equal(lastLine(preview), "https://forge-telemetry-pr-42.stand-in.workers.dev");

    const prod = deployed(cloudflare, "forge-telemetry");
    const stage = deployed(cloudflare, "forge-telemetry-pr-42");
    assert.deepEqual([prod.domains, stage.domains], [["telemetry.example.test"], []]);
    assert.deepEqual(
      stage.upload.bindings,
      prod.upload.bindings.map((b) => (b.name === "RECORDS" ? { ...b, bucket_name: `${b.bucket_name}-pr-42` } : b)),
    );
    const binding = (name: string) => stage.upload.bindings.find((candidate) => candidate.name === name);
    assert.equal(binding("MIN_SOURCES")?.text, "9");
    // Without a script_name, the class is this Worker's own.
    assert.deepEqual(binding("LEDGER"), { name: "LEDGER", type: "durable_object_namespace", class_name: "Ledger" });
    for (const part of ["modules", "assets", "crons", "migrationTag"] as const)
      assert.deepEqual(stage[part], prod[part]);
    assert.deepEqual([...cloudflare.buckets.keys()], ["forge-telemetry-records", "forge-telemetry-records-pr-42"]);
    assert.equal(new Set([...cloudflare.buckets.values()].map(({ rules }) => JSON.stringify(rules))).size, 1);
    assert.notEqual(stage.secrets.get("ADMIN_TOKEN"), prod.secrets.get("ADMIN_TOKEN"));
    assertUnobserved(prod);
    assertUnobserved(stage);

    succeeded(await project.make(["destroy", "STAGE=pr-42"]));
    assert.deepEqual([...cloudflare.workers.keys()], ["forge-telemetry"]);
    assert.deepEqual([...cloudflare.buckets.keys()], ["forge-telemetry-records"]);
  });

  test("shows a new admin token once on a terminal, and lets ADMIN_TOKEN replace it unseen", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    const worker = () => deployed(cloudflare, "forge-telemetry-staging");
    const first = succeeded(await project.makeOnTerminal(["deploy", "STAGE=staging"]));
    assert.equal(first.output.split(worker().secrets.get("ADMIN_TOKEN") ?? "").length, 2, first.output);

    const ADMIN_TOKEN = 'chosen-$by-"the"-operator';
    const second = succeeded(await project.makeOnTerminal(["deploy", "STAGE=staging"], { ADMIN_TOKEN }));
    assert.equal(worker().secrets.get("ADMIN_TOKEN"), ADMIN_TOKEN);
    assert.ok(!second.output.includes("chosen-"));
    assert.deepEqual(filesHolding(project, ADMIN_TOKEN), []);
    assert.ok(worker().settings.length > 2, "a later deploy sends its settings apart from the code");
    assertUnobserved(worker());
  });

  test("hides the token from a CI job that has a terminal, and waits for a new address", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    const degraded = { status: "degraded", components: { backlog: { status: "degraded", detail: "growing" } } };
    const replies = [new Response("There is nothing here yet", { status: 404 })];
    cloudflare.health = () => replies.shift() ?? Response.json(degraded);
    const longest = "a".repeat(32);

    const { output } = succeeded(await project.makeOnTerminal(["deploy", `STAGE=${longest}`], { CI: "true" }));
    assert.ok(!output.includes(deployed(cloudflare, `forge-telemetry-${longest}`).secrets.get("ADMIN_TOKEN") ?? ""));
    assert.match(output, /warning: the service is degraded; backlog is degraded: growing/);
  });

  test("fails with the cause when the upload is refused or the service is fatal", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    cloudflare.intercept = (call) =>
      call === "PUT /workers/scripts/forge-telemetry-staging" ? refuse(400, 10027, "Too large") : undefined;
    failed(await project.make(["deploy", "STAGE=staging"]), /error: `wrangler deploy` failed/);
    assert.equal(cloudflare.workers.size, 0);

    cloudflare.intercept = undefined;
    const fatal = { status: "fatal", components: { settings: { status: "fatal", detail: "MIN_SOURCES is 0" } } };
    cloudflare.health = () => Response.json(fatal, { status: 503 });
    const outcome = await project.make(["deploy", "STAGE=staging"], { HEALTH_TIMEOUT: "0" });
    failed(outcome, /deployed, but not healthy.*settings is fatal: MIN_SOURCES is 0/);
  });

  test("works from `wrangler login` alone, and keeps a bucket in its jurisdiction", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    const signedOut = { CLOUDFLARE_API_TOKEN: undefined, CLOUDFLARE_ACCOUNT_ID: undefined };
    failed(await project.make(["deploy", "STAGE=eu"], signedOut), /Not signed in.*wrangler login/);

    const login = project.path("home/.wrangler/config/default.toml");
    mkdirSync(join(login, ".."), { recursive: true });
    writeFileSync(login, `oauth_token = "${API_TOKEN}"\nexpiration_time = "2999-01-01T00:00:00.000Z"\n`);
    project.editConfig((toml) => toml.replace('binding = "RECORDS"', '$&\njurisdiction = "eu"'));
    succeeded(await project.make(["deploy", "STAGE=eu"], signedOut));
    assert.equal(cloudflare.buckets.get("forge-telemetry-records-eu")?.jurisdiction, "eu");
    assert.deepEqual(filesHolding(project, API_TOKEN), [login]);
  });

  test("puts the bucket where the Ledger is to be, if R2 has that region", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    // The bucket is made before the upload, which is not needed here.
    cloudflare.intercept = (call) => (call.endsWith("/lifecycle") ? refuse(400, 10001, "Far enough") : undefined);
    project.editConfig((toml) => toml.replace("[vars]", '$&\nLOCATION_HINT = ""'));
    for (const region of ["weur", "afr"]) {
      project.editConfig((toml) => toml.replace(/LOCATION_HINT = .*/, `LOCATION_HINT = "${region}"`));
      failed(await project.make(["deploy", `STAGE=${region}`]), /Far enough/);
    }
    assert.deepEqual(
      [...cloudflare.buckets.values()].map(({ location }) => location),
      ["weur", undefined],
    );
  });

  test("says what to change about the account, and creates nothing", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    const deploy = (env = {}) => project.make(["deploy", "STAGE=prod"], env);
    failed(await deploy({ CLOUDFLARE_API_TOKEN: "wrong" }), /Authentication error.*token's permissions/);
    cloudflare.accounts.push({ id: "f".repeat(32), name: "Second" });
    failed(await deploy({ CLOUDFLARE_ACCOUNT_ID: "" }), /Set CLOUDFLARE_ACCOUNT_ID[^]*First[^]*Second/);
    cloudflare.intercept = () => refuse(403, 10042, "Not entitled");
    failed(await deploy(), /Enable R2/);
    assert.equal(cloudflare.buckets.size + cloudflare.workers.size, 0);
  });

  test("refuses bad input before calling Cloudflare", async (t) => {
    const { project, cloudflare } = await projectWithCloudflare(t);
    failed(await project.make(["deploy"]), /STAGE is missing/);
    failed(await project.make(["deploy", "STAGE=Feature/x"]), /STAGE="Feature\/x" is not a stage name/);
    failed(await project.make(["deploy", "STAGE=prod"], { ADMIN_TOKEN: "dev" }), /ADMIN_TOKEN must be 16 or more/);
    failed(await project.make(["deploy", "STAGE=prod"], { HEALTH_TIMEOUT: "soon" }), /HEALTH_TIMEOUT must be/);
    const entry = (id: number) => `[[vars.PROJECTS]]\nname = "p${id}"\nid = ${id}\ntitle = "${"t".repeat(60)}"\n`;
    project.editConfig((toml) => toml + Array.from({ length: 60 }, (_, id) => entry(id)).join(""));
    failed(await project.make(["deploy", "STAGE=prod"]), /PROJECTS takes \d+ bytes, and Cloudflare allows .* 5120/);
    assert.deepEqual(cloudflare.calls, []);
  });
});

test("the URL is a custom domain, else workers.dev, else a route over a whole host", () => {
  const triggers = [
    "a.example.test (custom domain - zone name: example.test)",
    "https://b.stand-in.workers.dev",
    "c.example.test/* (zone name: example.test)",
    "d.example.test (custom domain) [production: disabled]",
    "*.example.test/*",
    "e.example.test/v1/*",
    "schedule: */5 * * * *",
  ];
  assert.equal(publicUrl(triggers.toReversed()), "https://a.example.test");
  assert.equal(publicUrl(triggers.slice(1).toReversed()), "https://b.stand-in.workers.dev");
  assert.equal(publicUrl(triggers.slice(2).toReversed()), "https://c.example.test");
  assert.throws(() => publicUrl(triggers.slice(3)), /no address to check/);
});
