// Markdown output, and the targets that the sections are held to.
import { median } from "./rounds.ts";

export function figure(value: number, decimals = 0): string {
  return value.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

/** The median, then the range, which shows how noisy the run was. */
export function spread(values: readonly number[], decimals = 2): string {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return `${figure(median(values), decimals)} (${figure(low, decimals)} to ${figure(high, decimals)})`;
}

export function heading(title: string): void {
  console.log(`## ${title}\n`);
}

export function paragraph(...sentences: string[]): void {
  console.log(`${sentences.join(" ")}\n`);
}

export function table(header: string[], rows: string[][]): void {
  const widths = header.map((_, column) => Math.max(3, ...[header, ...rows].map((row) => row[column]?.length ?? 0)));
  const line = (row: string[]): string => `| ${widths.map((width, at) => (row[at] ?? "").padEnd(width)).join(" | ")} |`;
  console.log(`${[header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n")}\n`);
}

const COMPARISONS = {
  "at least": (value: number, limit: number) => value >= limit,
  "at most": (value: number, limit: number) => value <= limit,
  over: (value: number, limit: number) => value > limit,
  under: (value: number, limit: number) => value < limit,
};

export interface Target {
  measure: string;
  value: number;
  wanted: [comparison: keyof typeof COMPARISONS, limit: number];
  decimals?: number;
}

export function targetTable(targets: Target[]): void {
  table(
    ["Measure", "Result", "Target", "Verdict"],
    targets.map(({ measure, value, wanted: [comparison, limit], decimals = 2 }) => [
      measure,
      figure(value, decimals),
      `${comparison} ${limit}`,
      COMPARISONS[comparison](value, limit) ? "met" : "**missed**",
    ]),
  );
}
