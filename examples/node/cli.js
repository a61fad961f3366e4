#!/usr/bin/env node
// mycli [PROFILE | @FILE]
import { readFileSync } from "node:fs";
import { Reporter } from "forge-telemetry-reporter";
import { load } from "./lib/config.js";

const dsn = process.env.MYCLI_DSN ?? "http://public@127.0.0.1:8787/7";
const reporter = new Reporter({ dsn, release: "mycli@1.0.0", modules: ["mycli"] }).install();

/** @param {string} path @returns {Promise<void>} */
async function show(path) {
  try {
    console.log(readFileSync(path, "utf8"));
  } catch (error) {
    // An error that is caught reaches no hook.
    console.error(String(error));
    await reporter.report(error);
    process.exitCode = 1;
  }
}

const [wanted = "default"] = process.argv.slice(2);
if (wanted.startsWith("@")) await show(wanted.slice(1));
else console.log(load(wanted));
