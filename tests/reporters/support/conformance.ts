// The cases that every reporter passes, as a real process.
import { describe } from "node:test";
import { answerCases } from "./cases/answers.ts";
import { consentCases } from "./cases/consent.ts";
import { networkCases } from "./cases/network.ts";
import { programCases } from "./cases/program.ts";
import type { Program } from "./programs.ts";

/** `title` is that of the cluster of the scenario "crash". */
export function conformance(program: Program, title: string): void {
  describe("consent", () => consentCases(program));
  describe("the program", () => programCases(program));
  describe("answers", () => answerCases(program, title));
  // These mostly wait.
  describe("the network", { concurrency: 2 }, () => networkCases(program));
}
