// The examples that use Sentry's SDKs: nothing without consent, and nothing private on the wire with it.
import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, symlinkSync } from "node:fs";
import { hostname } from "node:os";
import { delimiter, join } from "node:path";
import { test, type TestContext } from "node:test";
import { ROOT } from "../../scripts/root.ts";
import { assertFields } from "./support/api.ts";
import { PYTHON, PYTHON_SDKS, run, writeFiles } from "./support/processes.ts";
import { wiretapFor } from "./support/receiver.ts";
import { scratchDirectory } from "./support/storage.ts";
import { workerFor } from "./support/worker.ts";

const PROJECTS = JSON.stringify([{ name: "mycli", id: 7, modules: ["mycli"] }]);
/** Runs a command on a terminal, and answers its question with yes. */
const ON_A_TERMINAL = `
import os, pty, sys
pid, terminal = pty.fork()
if pid == 0:
    os.execv(sys.argv[1], sys.argv[1:])
seen = b""
for wanted, answer in [(b"[y/N]", b"y\\n"), (b"Hello", b"")]:
    while wanted not in seen:
        seen += os.read(terminal, 1024)
    os.write(terminal, answer)
os.waitpid(pid, 0)
`;

interface Example {
  mycli: string[];
  /** A user's program that uses the package and raises an error of its own. */
  theirs: string[];
  env: Record<string, string>;
  title: string;
}

async function check(t: TestContext, folder: string, { mycli, theirs, env, title }: Example): Promise<void> {
  const worker = await workerFor(t, { PROJECTS });
  const { url, received } = await wiretapFor(t, worker.url);
  const given = {
    ...env,
    HOME: folder,
    MYCLI_DSN: `${url.replace("//", "//public@")}/7`,
    SENTRY_ENVIRONMENT: "Secret",
  };
  const crash = async (extra = {}, command = mycli) => {
    const { status, stderr } = await run([...command, "Secretargument"], folder, { ...given, ...extra });
    assert.equal(status, 1, stderr);
    assert.match(stderr, /Error|SecretType/, "the user still sees the error");
  };
  const consent = join(folder, ".config/mycli/telemetry");

  await crash();
  assert.ok(!existsSync(consent), "no id is made before consent");
  assert.equal((await run([PYTHON, "-c", ON_A_TERMINAL, ...mycli], folder, given)).status, 0);
  await crash({ DO_NOT_TRACK: "1" });
  assert.equal(received.length, 0);

  await crash();
  await crash();
  await crash({}, theirs);
  const installId = readFileSync(consent, "utf8");
  await run([...mycli, "telemetry", "off"], folder, given);
  await crash();
  assert.equal(received.length, 3);
  for (const { text, headers, path } of received) {
    assert.doesNotMatch(text + path + JSON.stringify(headers), /secret|abs_path|filename|server_name/i);
    assert.ok(text.includes(installId) && !text.includes(`"${hostname()}"`) && text.length < 1500, text);
  }

  await worker.analyze();
  assertFields(await worker.stats("mycli"), { records_analyzed: 3, unique_deployments_24h: 1 });
  assertFields((await worker.clusters("mycli"))[0], { title, record_count: 2, forge_version_counts: { "1.0.0": 2 } });
}

for (const [major, path] of Object.entries(PYTHON_SDKS)) {
  test(`examples/sentry-python with sentry-sdk ${major}.x`, async (t) => {
    const folder = join(scratchDirectory(), "Secretfolder");
    cpSync(join(ROOT, "examples/sentry-python"), folder, { recursive: true });
    writeFiles(folder, {
      "Secretscript.py": `
from mycli import telemetry
telemetry.start()
class SecretType(Exception): pass
def Secretfunction(held="Secretvariable"):
    raise SecretType("Secretmessage")
Secretfunction()`,
    });
    await check(t, folder, {
      mycli: [PYTHON, "-m", "mycli"],
      theirs: [PYTHON, "Secretscript.py"],
      env: { PYTHONPATH: path.join(delimiter) },
      title: "KeyError in mycli.config.load",
    });
  });
}

test("examples/sentry-node", async (t) => {
  const folder = join(scratchDirectory(), "Secretfolder");
  cpSync(join(ROOT, "examples/sentry-node"), join(folder, "node_modules/mycli"), { recursive: true });
  symlinkSync(join(ROOT, "node_modules/@sentry"), join(folder, "node_modules/@sentry"));
  writeFiles(folder, {
    "Secretscript.mjs": `
import { start } from "mycli/lib/telemetry.js";
await start();
class SecretType extends Error { name = "SecretType"; }
setTimeout(function Secretfunction() { throw new SecretType("Secretmessage"); });`,
  });
  await check(t, folder, {
    mycli: [process.execPath, "node_modules/mycli/cli.js"],
    theirs: [process.execPath, "Secretscript.mjs"],
    env: {},
    title: "TypeError in mycli.lib.config.load",
  });
});
