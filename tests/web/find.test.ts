// "Find my crash". tests/reporters holds it to the tracebacks and links that real programs print.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT } from "../../scripts/root.ts";
import { eventOf } from "../../web/src/find/crash.ts";
import { readTraceback } from "../../web/src/find/traceback.ts";
import { Api, from } from "../e2e/support/api.ts";
import { assertAccessible, PHONE } from "./support/reading.ts";
import { ADMIN_TOKEN, Site } from "./support/site.ts";
import type { Tab } from "./support/tab.ts";

const PROJECTS = [
  { name: "mycli", id: 7, title: "My CLI", modules: ["mycli"], repository: "https://github.com/example/mycli" },
  { name: "notes", id: 8, modules: ["notes", "example.org/notes", "org.sample.notes", "pocket-notes"] },
];
const NOTE = "Use the default profile. <img src=x>";
const PYTHON = `$ mycli Secretargument
Traceback (most recent call last):
  File "/home/secretname/mycli/Secretscript.py", line 3, in secret_function
    main()
  File "C:\\Users\\Secretname\\venv\\Lib\\site-packages\\mycli\\cli.py", line 15, in main
    print(config.load(wanted))
          ~~~~~~~~~~~^^^^^^^^
  File "C:\\Users\\Secretname\\venv\\Lib\\site-packages\\mycli\\config.py", line 6, in load
    return PROFILES[profile]
           ~~~~~~~~^^^^^^^^^
KeyError: 'Secretargument'`;
const LINK = "/find?project=7&release=mycli@1.0.0&platform=python&type=KeyError&at=mycli.config:load&line=6";

const GEM = "/home/secretname/.gem/ruby/3.1.0/gems/notes-2.3.1/lib";
/** The crash of each recorded envelope, as its runtime prints it, with its version and title. */
const RECORDED = {
  "go-preview": [
    `panic: runtime error: invalid memory address or nil pointer dereference
[signal SIGSEGV: segmentation violation code=0x1 addr=0x8 pc=0x48f0b5]

goroutine 1 [running]:
example.org/notes/notebook.(*Notebook).NewestTagged(...)
\t/home/secretname/notes/notebook/notebook.go:16
example.org/notes.Preview({0x4b2c1e, 0x8})
\t/home/secretname/notes/notes.go:16 +0x35
main.secretErrand()
\t/home/secretname/main.go:26 +0x25`,
    "0.9.2",
    /NewestTagged$/,
  ],
  "ruby-3.1-wrapped": [
    `${GEM}/notes/backup.rb:8:in \`rescue in restore_backup': no backup at Secret (Notes::RestoreFailed)
\tfrom ${GEM}/notes/backup.rb:5:in \`restore_backup'
\tfrom secret.rb:8:in \`secret_errand'
${GEM}/notes/backup.rb:6:in \`binread': No such file or directory @ rb_sysopen - Secret (Errno::ENOENT)
\tfrom ${GEM}/notes/backup.rb:6:in \`restore_backup'
\tfrom secret.rb:8:in \`secret_errand'
\tfrom ${GEM}/notes.rb:10:in \`reporting_crashes'
\tfrom secret.rb:12:in \`<main>'`,
    "2.3.1",
    /^ENOENT in .*restore_backup$/,
  ],
  "java-wrapped": [
    `Exception in thread "main" org.sample.notes.Backup$RestoreFailed: no backup at Secret
\tat org.sample.notes.Backup.recover(Backup.java:16)
\tat net.secret.Diary.main(Diary.java:9)
\tSuppressed: java.io.IOException: Secret
\t\tat org.sample.notes.Backup.close(Backup.java:30)
Caused by: java.nio.file.NoSuchFileException: Secret
\tat java.base/java.nio.file.Files.readAllBytes(Files.java:3288)
\tat org.sample.notes.Backup.restoreBackup(Backup.java:21)
\tat org.sample.notes.Backup.recover(Backup.java:14)
\t... 1 more`,
    "2.3.1",
    /^NoSuchFileException in .*restoreBackup$/,
  ],
  "rust-line-tables-closure": [
    `thread 'main' (41) panicked at /home/secretname/.cargo/registry/src/x/pocket-notes-2.3.1/src/excerpt.rs:4:15:
end byte index 10 is not a char boundary of \`Secret\`
stack backtrace:
   3: core::str::slice_error_fail
   5: {closure#0}
             at /home/secretname/.cargo/registry/src/x/pocket-notes-2.3.1/src/excerpt.rs:4:15
   6: for_each<alloc::string::String, pocket_notes::excerpt::shorten_titles::{closure_env#0}>
             at /rustc/59807616e1fa2540724bfbac14d7976d7e4a3860/library/core/src/slice/iter/macros.rs:301:21
   7: shorten_titles
             at /home/secretname/.cargo/registry/src/x/pocket-notes-2.3.1/src/excerpt.rs:3:23
   8: diary::secret_errand
             at ./src/main.rs:14:5`,
    "2.3.1",
    /^panic in .*shorten_titles$/,
  ],
};

async function sendFromMany(api: Api, project: number, event: object): Promise<void> {
  for (let sender = 1; sender <= 12; sender++) {
    const id = crypto.randomUUID();
    const body = { ...event, event_id: id, timestamp: undefined, user: { id } };
    await api.store(body, from(`198.${sender}.100.1`), `/api/${project}/store/`);
  }
}

const site = new Site({ ADMIN_TOKEN, PROJECTS: JSON.stringify(PROJECTS) }, async ({ url }) => {
  const api = new Api(url);
  const admin = (method: string, path: string, body?: object) =>
    api.send(`/v1/admin/${path}`, { method, body, headers: { authorization: `Bearer ${ADMIN_TOKEN}` } });
  // As Sentry's SDK sends it, with the line's text.
  const frames = [{ module: "mycli.config", function: "load", lineno: 6, context_line: "  return PROFILES[profile]" }];
  const exception = { values: [{ type: "KeyError", stacktrace: { frames } }] };
  await sendFromMany(api, 7, { platform: "python", release: "mycli@1.0.0", exception });
  for (const name of Object.keys(RECORDED)) {
    const envelope = readFileSync(join(ROOT, `tests/fixtures/envelopes/${name}.envelope`), "utf8");
    await sendFromMany(api, 8, JSON.parse(envelope.split("\n")[2]));
  }
  await admin("POST", "analyze");
  const [{ cluster_id }] = (await api.get("/v1/feed?product=mycli")).clusters;
  const triage = { status: "fixed", fixed_in: ["1.2.5", "2.1.0"], note: NOTE, issue_url: "https://example.org/12" };
  await admin("PATCH", `clusters/${cluster_id}`, triage);
});

/** The address and body of every request from now on. */
function watchRequests({ page }: Tab): string[] {
  const requests: string[] = [];
  page.on("request", (request) => requests.push(`${request.url()} ${request.postData() ?? ""}`));
  return requests;
}

async function lookUp(tab: Tab): Promise<string> {
  await tab.button("Look it up").click();
  return tab.card("Answer").innerText();
}

test("a pasted traceback is scrubbed, shown, and only then looked up", async (t) => {
  const tab = await site.visit(t, "/find?product=mycli", { viewport: PHONE });
  const requests = watchRequests(tab);
  await tab.page.getByLabel("Traceback").fill(PYTHON);
  const preview = tab.card("What is looked up");
  assert.match(await preview.innerText(), /KeyError in\s+mycli\.config\.load, line 6\s+mycli\.cli\.main/);
  assert.ok(!requests.some((request) => request.includes("lookup")));
  assert.match(await lookUp(tab), /known bug, fixed in 1\.2\.5 and 2\.1\.0\./);

  await tab.page.getByLabel("Your version").fill("v2.0.3");
  await tab.card("Answer").waitFor({ state: "detached" });
  const answer = await lookUp(tab);
  assert.match(answer, /fixed in 2\.1\.0\. Upgrade.*KeyError in mycli\.config\.load.*example\.org\/12/s);
  assert.ok(answer.includes(NOTE));
  await preview.getByText("The exact request").click();
  const shown = await preview.getByRole("group", { name: "Request" }).innerText();
  assert.equal(requests.at(-1), `${site.url}/v1/lookup/mycli ${shown}`);
  assert.doesNotMatch(requests.join() + tab.path, /secret|PROFILES|\.py/i);
  assert.equal(await tab.sidewaysOverflow(), 0);
  await assertAccessible(tab.page);
});

test("a reporter's link gives the answer at once, in its project", async (t) => {
  const tab = await site.newTab(t);
  const requests = watchRequests(tab);
  await tab.load(`${LINK}&at=Secretmodule:secret_function&message=Secret`);
  assert.match(await tab.card("Answer").innerText(), /fixed in 1\.2\.5\. Upgrade/);
  assert.match(await tab.page.title(), /My CLI/);
  assert.doesNotMatch(requests.filter((request) => request.includes("/v1/")).join(), /secret/i);
  await tab.link("KeyError in mycli.config.load").click();
  await tab.page.waitForURL(/#\/clusters\/[0-9a-f]{12}/);
});

test("it says what to do when there is no answer", async (t) => {
  const tab = await site.visit(t, LINK.replace("load", "save"));
  assert.match(await tab.card("Answer").innerText(), /not on the public list.*tell the maintainers/s);
  await tab.link("Look up another crash").click();
  const advice = {
    "It just stopped": /does not look like a traceback/,
    "thread 'main' panicked at src/main.rs:4:5:\nSecret": /RUST_BACKTRACE=1/,
    [PYTHON.replaceAll("mycli", "theirs")]: /names no function of My CLI/,
  };
  for (const [text, expected] of Object.entries(advice)) {
    await tab.page.getByLabel("Traceback").fill(text);
    await tab.page.getByText(expected).waitFor();
    assert.ok(await tab.button("Look it up").isDisabled());
  }
  await tab.page.route("**/v1/lookup/*", (route) => route.abort());
  await tab.page.getByLabel("Traceback").fill(PYTHON);
  assert.match(await lookUp(tab), /could not be looked up: the service did not answer/);

  await tab.load(LINK.replace("project=7", "project=9"));
  await tab.page.getByText("No such project").waitFor();
  await tab.load("/find?product=forge");
  await tab.page.locator("main").getByRole("link", { name: "My CLI" }).click();
  await tab.page.getByLabel("Traceback").waitFor();
});

test("tracebacks of other languages find what their SDKs sent", async (t) => {
  const tab = await site.visit(t, "/find?product=notes");
  const requests = watchRequests(tab);
  for (const [name, [traceback, version, title]] of Object.entries(RECORDED)) {
    await tab.page.getByLabel("Traceback").fill(traceback);
    await tab.page.getByLabel("Your version").fill(version);
    await tab.card("Answer").waitFor({ state: "detached" });
    assert.match(await lookUp(tab), /This is a known bug/, name);
    assert.match(await tab.card("Answer").getByRole("link").innerText(), title);
  }
  assert.doesNotMatch(requests.join(), /secret/i);
});

test("a type of the user's own is not sent, and no damage to a traceback throws or lets a secret out", async () => {
  const theirs = PYTHON.replace("KeyError", "SecretType");
  assert.equal(readTraceback(theirs, ["mycli"]).type, "other");
  const checkout = PYTHON.replaceAll(/C:.*site-packages/g, "/home/secretname/mycli");
  assert.deepEqual(readTraceback(checkout, ["mycli"]).frames, readTraceback(PYTHON, ["mycli"]).frames);
  const modules = PROJECTS.flatMap((project) => project.modules);
  const lines = [PYTHON, theirs, ...Object.values(RECORDED).map(([text]) => text)]
    .join("\n")
    // By itself, a script in a folder with the project's name cannot be told from the project.
    .replaceAll("mycli/Secretscript", "Secretscript")
    .split("\n");
  let seed = 1;
  const below = (limit: number) => (seed = (seed * 48271) % 2147483647) % limit;
  for (let round = 0; round < 2000; round++) {
    const start = below(lines.length);
    const damaged = lines.slice(start, start + below(30)).flatMap((line) => {
      const choices = [[], [line.slice(0, below(line.length + 1))], [line, lines[below(lines.length)]]];
      return choices[below(12)] ?? [line];
    });
    const crash = readTraceback(damaged.join("\n"), modules);
    if (crash) assert.doesNotMatch(JSON.stringify(await eventOf(crash, "")), /secret/i, damaged.join("\n"));
  }
});
