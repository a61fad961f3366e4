// How often verdicts are wrong. They need months of clock, so a native simulation runs the service's own code.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { ROOT } from "../../scripts/root.ts";
import { figure, heading, paragraph, table, type Target } from "../harness/report.ts";

const TESTS = ["measure_comparisons", "measure_fixes", "measure_renamings", "measure_spikes"];
const PREFIX = "measured ";

interface Measured {
  measure: string;
  case: string;
  value: number;
}

/** By the names that the simulation gives them. The targets are for the first two. */
const FLEETS = {
  "Even 300": "A failure strikes all installs alike",
  "Uneven 300": "Some are several times as prone to it",
  "Patchy 300": "It strikes one install in five",
  "Disguised 300": "Half of the loops and CI change id or network each time",
  "Even 2000": "2,000 installs",
};

async function simulate(): Promise<Measured[]> {
  const command = ["test", "--test", "native", "--", "--ignored", "--show-output", ...TESTS];
  const { stdout } = await promisify(execFile)("cargo", command, { cwd: ROOT });
  const lines = stdout.split("\n").filter((line) => line.startsWith(PREFIX));
  return lines.map((line) => JSON.parse(line.slice(PREFIX.length)) as Measured);
}

export async function verdicts(): Promise<Target[]> {
  heading("Verdicts");
  const all = await simulate();
  const find = (measure: string, name: string) => all.find((it) => it.measure === measure && it.case === name)?.value;
  const value = (measure: string, name: string): number => {
    const found = find(measure, name);
    if (found === undefined) throw new Error(`the simulation did not measure "${measure}" for "${name}"`);
    return found;
  };
  const percent = (share: number | undefined) => (share === undefined ? "" : `${figure(share, 1)}%`);

  paragraph(
    "Simulated fleets of 300 installs that differ a hundredfold in size, of which 5% are crash loops or CI.",
    "Fixes are judged on 100 to 1,000. A verdict is read after every step, and is wrong if it ever was.",
  );
  table(
    ["Fleet", "Equal: called different", "Doubled: better", "Doubled: worse", "No fix: confirmed", "Fix: confirmed"],
    Object.entries(FLEETS).map(([name, label]) => [
      label,
      ...["equal", "better", "worse", "no fix", "fix"].map((measure) => percent(find(measure, name))),
    ]),
  );
  const rises = all.filter((it) => it.measure === "rises");
  paragraph("Three clusters rise tenfold at one moment, while one install loops on a fourth.");
  table(
    ["Records an hour before", ...rises.map((it) => it.case)],
    [["Noticed within an hour", ...rises.map((it) => percent(it.value))]],
  );

  const both = (measure: string) => ["Even 300", "Uneven 300"].map((name) => value(measure, name));
  const renamed = ["caller", "function"].map((name) => value("renamed", name));
  const targets: [string, number, Target["wanted"]][] = [
    ["Equal releases called better or worse, %", Math.max(...both("equal")), ["under", 5]],
    ["A doubled failure rate called better, %", Math.max(...both("better")), ["at most", 0]],
    ["A doubled failure rate called worse by 300 installs, %", Math.min(...both("worse")), ["at least", 90]],
    ["A fix that fixed nothing confirmed, %", Math.max(...both("no fix")), ["under", 2]],
    ["The same, with the crash moved or renamed, %", Math.max(...renamed), ["under", 2]],
    ["A real fix confirmed by 30 expected failures, %", Math.min(...both("fix")), ["at least", 90]],
    ["False spikes a month for 100 clusters", value("false spikes", ""), ["at most", 1]],
    ["Tenfold rises from 20 an hour noticed within an hour, %", value("rises", "20"), ["at least", 95]],
  ];
  return targets.map(([measure, result, wanted]) => ({ measure, value: result, wanted, decimals: 1 }));
}
