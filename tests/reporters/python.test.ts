import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { writeFiles } from "../e2e/support/processes.ts";
import { receiverFor } from "../e2e/support/receiver.ts";
import { httpsServerFor } from "./support/cases/network.ts";
import { conformance } from "./support/conformance.ts";
import { execute, pythonProgram } from "./support/programs.ts";
import { sameQuestionInBrowser } from "./support/same-question.ts";
import { sameClusterAsSentry } from "./support/same-cluster.ts";
import { assertScrubbed, itemsIn, secretFolder, User } from "./support/user.ts";

const program = pythonProgram(secretFolder());
const [python] = program.mycli;
const installed = execute(program.folder, python, "-c", "import mycli; print(mycli.__path__[0])").trim();

conformance(program, "KeyError in mycli.config.load");

sameClusterAsSentry("Python", program, {
  crash: "KeyError in mycli.config.load",
  caught: "ValueError in mycli.config.parse",
  entry: "IndexError in mycli.__main__.main",
  raised: "BadProfile in mycli.config.raised",
  wrapped: "KeyError in mycli.config.load",
  grouped: "ValueError in mycli.config.parse",
  mishandled: "IndexError in mycli.config.mishandled",
  anonymous: "KeyError in mycli.config.anonymous",
  standard: "JSONDecodeError in mycli.config.standard",
  dependency: "LocationParseError in mycli.config.dependency",
  missing: "FileNotFoundError in mycli.config.missing",
  overflow: "RecursionError in mycli.config.descend",
});

sameQuestionInBrowser(program, "crash entry raised wrapped mishandled grouped anonymous standard dependency missing");

test("a run that does not crash loads neither the FORGE client nor the code that reports", () => {
  const probe = `
import sys
from forge_telemetry.crashes import Reporter
Reporter("never used", "mycli@1.0.0", sample_rate=1e-15).install()
print(sorted(name for name in sys.modules if name.startswith(("forge_telemetry.", "json", "socket", "typing"))))`;
  assert.equal(
    execute(program.folder, python, "-c", probe),
    "['forge_telemetry._version', 'forge_telemetry.crashes']\n",
  );
});

test("an exception that is reported and raised again counts once", async (t) => {
  const { url, received } = await receiverFor(t);
  assert.equal((await new User(program, url, { ENABLED: "yes" }).run("twice")).status, 1);
  assert.equal(itemsIn(received, "event").length, 1);
});

test("an entry file that is run by its path is the project's", async (t) => {
  const { url, received } = await receiverFor(t);
  await new User(program, url, { ENABLED: "yes" }).execute([python, join(installed, "__main__.py"), "entry", ""]);
  assert.equal(itemsIn(received, "event")[0].exception.values[0].stacktrace.frames.at(-1).module, "mycli.__main__");
});

test("the type of an installed host, and the user's code run in our globals, are not sent", async (t) => {
  const { url, received } = await receiverFor(t);
  const user = new User(program, url, { ENABLED: "yes" });
  cpSync(join(program.folder, "Secrethost.py"), join(installed, "../Secretinstalled.py"));
  await user.execute([python, "-c", "import Secretinstalled", "through"]);
  const script = "class SecretType(Exception): pass\ndef secret_function(): raise SecretType\ncall(secret_function)";
  writeFiles(program.folder, { "Secretsettings.py": script });
  const running = "exec(compile(open('Secretsettings.py').read(), 'Secretsettings.py', 'exec'), dict(vars(config)))";
  await user.execute([python, "-c", `from mycli import config, start; start(); ${running}`]);
  const types = itemsIn(received, "event").map((event) => event.exception.values[0].type);
  assert.deepEqual(types, ["other", "other"]);
  assertScrubbed(received);
});

test("the host's Sentry client and the reporter each get their own event", async (t) => {
  const [ours, theirs] = [await receiverFor(t), await receiverFor(t)];
  const HOST_DSN = `${theirs.url.replace("//", "//public@")}/1`;
  const user = new User(program, ours.url, { ENABLED: "yes", HOST_DSN, ...program.sdkEnvironment });
  await user.execute([...program.host, "through"]);
  assertScrubbed(ours.received);
  assert.equal(itemsIn(theirs.received, "event")[0].exception.values[0].value, "Secretmessage");
  assert.doesNotMatch(JSON.stringify(ours.received.map(({ headers }) => headers)), /sentry|baggage/);
  assert.ok(theirs.received.every(({ text }) => !text.includes(ours.url)));
});

test("it sends over HTTPS to a certificate that is trusted", async (t) => {
  const { url, seen, trusting } = await httpsServerFor(t);
  await new User(program, url, { ENABLED: "yes", ...trusting }).run("crash");
  assert.equal(seen.requests, 2);
});
