// The Worker for one test file, with a project for each test that wants one.
import type { TestContext } from "node:test";
import { from } from "../../e2e/support/api.ts";
import { wiretapFor } from "../../e2e/support/receiver.ts";
import { sharedWorker } from "../../e2e/support/worker.ts";
import type { Program } from "./programs.ts";
import { itemsIn, User, type Environment } from "./user.ts";

const PROJECTS = Array.from({ length: 40 }, (_, at) => ({
  name: `p${at + 1}`,
  id: at + 1,
  modules: ["mycli"],
  sessions: true,
}));

/** With the default of MIN_SOURCES. */
const worker = await sharedWorker({ PROJECTS: JSON.stringify(PROJECTS), MIN_SOURCES: undefined, BATCH_WAIT_MS: "0" });
let projectsTaken = 0;

export async function projectFor(t: TestContext) {
  const { name, id } = PROJECTS[projectsTaken++]!;
  const { url, received } = await wiretapFor(t, worker.url);
  return {
    worker,
    name,
    received,
    dsn: `${url.replace("//", "//public@")}/${id}`,
    user: (program: Program, environment: Environment = { ENABLED: "yes" }) => new User(program, url, environment, id),

    /** Published or not. */
    async clusters() {
      await worker.analyze();
      return (await worker.admin("GET", `clusters?product=${name}`)).json.clusters;
    },

    /** Sends the last item of a type again, as if from many other installs on as many networks. */
    async repeatFromOthers(type: "event" | "sessions") {
      const item = itemsIn(received, type).at(-1);
      for (let other = 1; other <= 12; other++) {
        const install = String(other).padStart(32, "a");
        const own =
          type === "event"
            ? { event_id: install, user: { id: install } }
            : { aggregates: [{ ...item.aggregates[0], did: install }] };
        const body = `{}\n{"type":"${type}"}\n${JSON.stringify({ ...item, ...own })}\n`;
        await worker.store(body, from(`198.${other}.100.1`), `/api/${id}/envelope/`);
      }
      await worker.analyze();
    },
  };
}
