#!/usr/bin/env node
// mycli [PROFILE], or: mycli telemetry on|off
import { load } from "./lib/config.js";
import { setConsent, start } from "./lib/telemetry.js";

const [first = "default", second] = process.argv.slice(2);
if (first === "telemetry" && (second === "on" || second === "off")) {
  setConsent(second === "on");
  console.log(`Crash reports are ${second}.`);
} else {
  await start();
  console.log(load(first));
}
