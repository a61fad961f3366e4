// The examples, installed as docs/crashes.md says. tests/e2e/examples.test.ts has those with Sentry's SDKs.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT } from "../../scripts/root.ts";
import { PYTHON } from "../e2e/support/processes.ts";
import { execute, RUST_TARGET } from "./support/programs.ts";
import { projectFor } from "./support/service.ts";
import { assertScrubbed, QUESTION, secretFolder } from "./support/user.ts";

const folder = secretFolder();
const filter = (path: string) => !/\/(target|node_modules|\.\w+_cache)$/.test(path);
for (const part of ["clients", "examples"]) cpSync(join(ROOT, part), join(folder, part), { recursive: true, filter });

/** How to install each, which gives its command, and the titles of its two bugs. */
const EXAMPLES = {
  python: {
    install() {
      execute(folder, PYTHON, "-m", "venv", "--without-pip", ".venv");
      const packages = ["./clients/python", "./examples/python"];
      execute(folder, PYTHON, "-m", "pip", "--python", ".venv/bin/python", "install", ...packages);
      return [join(folder, ".venv/bin/mycli")];
    },
    titles: ["FileNotFoundError in mycli.cli.main", "KeyError in mycli.config.load"],
  },
  node: {
    install() {
      execute(folder, "npm", "install", "--offline", "--no-audit", "--prefix", "examples/node");
      return [process.execPath, "examples/node/cli.js"];
    },
    titles: ["ENOENT in mycli.cli.show", "TypeError in mycli.lib.config.load"],
  },
  rust: {
    install() {
      execute(join(folder, "examples/rust"), "cargo", "build", "--locked", "--target-dir", RUST_TARGET);
      return [join(RUST_TARGET, "debug/mycli")];
    },
    titles: ["Os in mycli.main", "panic in mycli.config.load"],
  },
};

for (const [name, { install, titles }] of Object.entries(EXAMPLES)) {
  test(`examples/${name}`, async (t) => {
    const mycli = install();
    const project = await projectFor(t);
    const user = project.user({ folder }, { MYCLI_DSN: project.dsn });
    assert.deepEqual(await user.onTerminal(mycli), { status: 0, screen: "Hello\n" });
    const { screen } = await user.onTerminal([...mycli, "Secretprofile"], [[QUESTION, "y\n"]]);
    assert.match(screen, /This crash was reported/);
    assert.equal((await user.execute([...mycli, "@Secretfile"])).status, 1);
    assertScrubbed(project.received);
    assert.match(project.received[0].text, /"filename": ?"(mycli|lib|src)\/config\.(py|js|rs)"/);
    assert.deepEqual((await project.clusters()).map(({ title }) => title).sort(), titles);
  });
}
