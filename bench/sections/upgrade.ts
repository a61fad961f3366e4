// Time, waits and memory while a ledger of format 2 at its cap of clusters is brought up to date.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/root.ts";
import { figure, heading, paragraph, type Target } from "../harness/report.ts";
import { UNCACHED, withWorkers } from "../harness/runtime.ts";
import { CLUSTERS, command, expectClusters, measureSteps, withFolder, writeFull, type Export } from "./full-ledger.ts";

/** The fixture's cluster of two crashes. */
const MODEL = "c99cab6bb90c";
const VARS = { MIN_SOURCES: "3", PROJECTS: JSON.stringify([{ name: "mycli", id: 7, modules: ["mycli"] }]) };

export function upgrade(): Promise<Target[]> {
  return withFolder((folder) =>
    withWorkers(async (start) => {
      const file = join(folder, "format-2.json");
      const fixture = JSON.parse(readFileSync(join(ROOT, "tests/fixtures/format-2/export.json"), "utf8")) as Export;
      await writeFull(file, fixture, [MODEL], 1);
      const service = await start("metered", { ...UNCACHED, ...VARS });
      const { print, targets } = await measureSteps(service, "Upgrade of a full ledger", {
        "Upload, convert and index": () => command(service, "restore", file),
      });
      await expectClusters(service, CLUSTERS, "mycli");

      heading("Upgrade");
      paragraph(
        `An export of format 2 with ${figure(CLUSTERS)} crash clusters is restored. Its rows are stored as they are,`,
        "and then take the same steps as those of a ledger that is upgraded in place.",
      );
      print();
      return targets;
    }),
  );
}
