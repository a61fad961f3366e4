// `make bench`: prints Markdown. Arguments pick sections (ONLY="quality ingest"); QUICK=1 only checks that they run.
import { availableParallelism, cpus, totalmem } from "node:os";
import packages from "../package.json" with { type: "json" };
import { figure, heading, paragraph, targetTable, type Target } from "./harness/report.ts";
import { QUICK } from "./harness/rounds.ts";
import { analysis } from "./sections/analysis.ts";
import { cost } from "./sections/cost.ts";
import { crashes } from "./sections/crashes.ts";
import { floods } from "./sections/floods.ts";
import { backups } from "./sections/backups.ts";
import { hostile } from "./sections/hostile.ts";
import { ingest } from "./sections/ingest.ts";
import { quality } from "./sections/quality.ts";
import { reads } from "./sections/reads.ts";
import { reporters } from "./sections/reporters.ts";
import { scale } from "./sections/scale.ts";
import { upgrade } from "./sections/upgrade.ts";
import { verdicts } from "./sections/verdicts.ts";
import { startup, waits } from "./sections/waits.ts";

const SECTIONS = new Map(
  Object.entries({
    quality,
    crashes,
    verdicts,
    ingest,
    hostile,
    analysis,
    waits,
    startup,
    reads,
    scale,
    floods,
    backups,
    upgrade,
    cost,
    reporters,
  }),
);
const SECTION_TIMEOUT_MS = 15 * 60_000;

const chosen = process.argv.length > 2 ? process.argv.slice(2) : [...SECTIONS.keys()];
const unknown = chosen.find((name) => !SECTIONS.has(name));
if (unknown) {
  console.error(`error: there is no section "${unknown}". Choose from: ${[...SECTIONS.keys()].join(" ")}`);
  process.exit(2);
}

paragraph("# Benchmarks");
paragraph(
  `${cpus()[0]?.model}, ${availableParallelism()} cores, ${figure(totalmem() / 2 ** 30)} GiB,`,
  `${process.platform} ${process.arch}; Node ${process.versions.node};`,
  `the workerd of wrangler ${packages.dependencies.wrangler}, on loopback.`,
  "One local thread runs a Worker, its Durable Objects and the stand-in for R2, so ratios carry over to Cloudflare",
  "better than rates do. Figures are medians, with ranges in brackets.",
);
if (QUICK) paragraph("**QUICK=1: these runs are too short to judge any target by.**");

const targets: Target[] = [];
for (const name of chosen) {
  const started = performance.now();
  const watchdog = setTimeout(() => {
    console.error(`error: ${name} did not finish in ${SECTION_TIMEOUT_MS / 60_000} minutes.`);
    process.exit(1);
  }, SECTION_TIMEOUT_MS);
  try {
    targets.push(...(await SECTIONS.get(name)!()));
    console.error(`(${name} took ${figure((performance.now() - started) / 1000)} s)\n`);
  } catch (error) {
    console.error(`error: ${name} failed:`, error);
    process.exitCode = 1;
  }
  clearTimeout(watchdog);
}

if (targets.length > 0) {
  heading("Targets");
  targetTable(targets);
}
