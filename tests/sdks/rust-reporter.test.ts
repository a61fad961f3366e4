// The Rust reporter against Sentry's crate, which takes too long to compile for `make test`.
import { buildRust, rustProgram } from "../reporters/support/programs.ts";
import { sameClusterAsSentry } from "../reporters/support/same-cluster.ts";
import { secretFolder } from "../reporters/support/user.ts";

const { folder } = rustProgram(secretFolder());
const BUILDS = {
  debug: [],
  release: ["opt-level=3", "debug=false"],
  "line tables": ["opt-level=3", 'debug="line-tables-only"'],
};

for (const [name, settings] of Object.entries(BUILDS)) {
  sameClusterAsSentry(`a ${name} build`, buildRust(folder, name, settings, "--features", "mycli/sentry"), {
    crash: "panic in mycli.config.load",
    background: "panic in mycli.config.load",
    ...(name !== "release" && { anonymous: "panic in mycli.config.anonymous", method: "panic in mycli.config.fmt" }),
  });
}
