// Somebody's program, which has mycli as a library.
import { start } from "mycli";
import { call } from "mycli/lib/config.js";

class SecretType extends Error {
  name = "SecretType";
}

function secretFunction() {
  throw new SecretType("Secretmessage");
}

process.on("uncaughtException", () => {
  console.log("The host's hook ran");
  process.exitCode = 1;
});
if (process.env.HOST_DSN) (await import("@sentry/node")).init({ dsn: process.env.HOST_DSN });
await start();
setTimeout(() => (process.argv[2] === "through" ? call(secretFunction) : secretFunction()));
