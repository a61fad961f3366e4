// Prints the path of a Node.js that runs both wrangler and this checkout's TypeScript, downloading one if need be.
import { isAtLeast, pinnedNode } from "../cli/node/find.ts";
import { run } from "../cli/output.ts";
import wrangler from "wrangler/package.json" with { type: "json" };

const isEnough = isAtLeast(wrangler.engines.node.replace(">=", "")) && process.features.typescript;
await run(async () => console.log(isEnough ? process.execPath : await pinnedNode()));
