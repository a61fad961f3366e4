// Reads what a page shows, and checks it.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { AxeBuilder } from "@axe-core/playwright";
import type { Locator, Page } from "playwright-core";
import { PATIENCE_MS } from "./tab.ts";

export const PHONE = { width: 320, height: 640 };

export const grouped = (value: number): string => value.toLocaleString("en-US");

export const dayName = (time: string): string =>
  new Date(time).toLocaleDateString("en-US", { timeZone: "UTC", dateStyle: "medium" });

function childTexts(parents: Locator): Promise<string[][]> {
  return parents.evaluateAll((all) => all.map((it) => Array.from(it.children, (child) => child.textContent)));
}

/** The cells of each row of the tables within. */
export const rowsOf = (within: Locator) => childTexts(within.locator("tbody tr"));

/** Each bar's label and amounts. */
export const barsOf = (within: Locator) => childTexts(within.locator(".bars li:has(.label)"));

/** For a state that the page reaches by itself. */
export async function eventually<T>(read: () => T | Promise<T>, expected: T): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  while (Date.now() < deadline) {
    if (isDeepStrictEqual(await read(), expected)) return;
    await sleep(25);
  }
  assert.deepEqual(await read(), expected);
}

export async function assertAccessible(page: Page): Promise<void> {
  // The page has no frames, so axe needs no second tab to gather their results in.
  const { violations, passes } = await new AxeBuilder({ page }).setLegacyMode().analyze();
  assert.deepEqual(
    violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`)),
    [],
  );
  assert.ok(
    passes.some(({ id }) => id === "color-contrast"),
    "axe did not judge contrast",
  );
}
