// An install from a git URL compiles the last commit from nothing, which is too slow for `make test`.
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { ROOT } from "../../../scripts/root.ts";
import { User } from "../support/user.ts";

test("installed from a git URL, dev runs the main job", async (t) => {
  await User.withNpm(`git+${pathToFileURL(ROOT).href}`).assertMainJob(t);
});
