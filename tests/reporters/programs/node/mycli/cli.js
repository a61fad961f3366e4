import { makeReporter, start } from "./index.js";
import * as config from "./lib/config.js";

async function main(scenario, argument) {
  const report = await start();
  console.log("Working");
  if (["caught", "many", "twice"].includes(scenario)) {
    for (let left = scenario === "many" ? 5 : 1; left > 0; left--) {
      try {
        config.parse(argument);
      } catch (error) {
        console.error(`error: ${error.message}`);
        await report(error);
        if (scenario === "twice") throw error;
      }
    }
    process.exit(3);
  } else if (scenario === "background") {
    void Promise.resolve(argument).then(config.load);
  } else if (scenario === "pipe") {
    setInterval(() => process.stdout.write("More\n"));
  } else if (scenario === "wait") {
    setTimeout(() => undefined, 60_000);
  } else if (scenario === "runs") {
    for (let run = 0; run < 200; run++) (await makeReporter()).countRun();
  } else if (scenario !== "ok") {
    config[scenario](argument);
  }
}

setTimeout(main, 0, ...process.argv.slice(2));
