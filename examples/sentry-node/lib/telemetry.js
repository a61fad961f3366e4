// Anonymous crash reports. Copy this file into your package, and set DSN and ROOT.
/** @import { ErrorEvent, Exception, StackFrame } from "@sentry/node" */
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir, type } from "node:os";
import { dirname, isAbsolute, join, parse, relative, sep } from "node:path";
import { createInterface } from "node:readline/promises";
import { fileURLToPath } from "node:url";

const DSN = process.env.MYCLI_DSN ?? "http://public@127.0.0.1:8787/7";
/** The folder that holds your package.json. */
const ROOT = fileURLToPath(new URL("..", import.meta.url));
/** Any other name may be the user's own. Add those of your errors. */
const ERROR_NAMES = "Error AggregateError AssertionError RangeError ReferenceError SyntaxError TypeError URIError";

/** @type {{ name: string, version: string }} */
const { name, version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const QUESTION = `Send anonymous crash reports (the error's type and ${name}'s own function names)? [y/N] `;

/** It holds "off", or a random id for this install. @returns {string} */
function consentFile() {
  return join(process.env.XDG_CONFIG_HOME || process.env.APPDATA || join(homedir(), ".config"), name, "telemetry");
}

/** @param {boolean} agreed @returns {void} */
export function setConsent(agreed) {
  mkdirSync(dirname(consentFile()), { recursive: true });
  writeFileSync(consentFile(), agreed ? randomUUID() : "off");
}

/** Undefined without consent. Only a person at a terminal is asked, once. @returns {Promise<string | undefined>} */
async function installId() {
  if (!["", "0", "false"].includes(process.env.DO_NOT_TRACK?.toLowerCase() ?? "")) return undefined;
  try {
    if (!existsSync(consentFile()) && process.stdin.isTTY && process.stdout.isTTY) {
      const terminal = createInterface(process.stdin, process.stdout);
      setConsent(/^y(es)?$/i.test((await terminal.question(QUESTION).finally(() => terminal.close())).trim()));
    }
    return /^[0-9a-f-]{36}$/.exec(readFileSync(consentFile(), "utf8").trim())?.[0];
  } catch {
    // A missing or read-only home means no.
    return undefined;
  }
}

/** The frame without its path, or nothing if it is not this package's. @param {StackFrame} frame @returns {StackFrame[]} */
function ownFrame({ filename = "", function: called = "?" }) {
  const path = filename.startsWith("file:") ? fileURLToPath(filename) : filename;
  const inside = relative(ROOT, path);
  if (!isAbsolute(path) || isAbsolute(inside) || /^\.\.|node_modules/.test(inside)) return [];
  const { dir, name: file } = parse(inside);
  const folders = [...name.split("/"), ...dir.split(sep)].filter(Boolean);
  // V8 writes "TheirClass.load [as theirName]".
  return [{ module: `${folders.join(".")}:${file}`, function: called.split(" [as ")[0]?.split(/[. ]/).at(-1) }];
}

/** @param {Exception} raised @returns {Exception} */
function rebuildException({ type = "", mechanism, stacktrace }) {
  return {
    type: ERROR_NAMES.split(" ").includes(type) ? type : "other",
    mechanism: { type: "generic", handled: mechanism?.handled ?? true },
    stacktrace: { frames: stacktrace?.frames?.flatMap(ownFrame) },
  };
}

/**
 * A new event of the few fields that are safe. Deleting from the SDK's event would miss what it adds next year.
 * @param {ErrorEvent} event @param {string} id @returns {ErrorEvent | null}
 */
function rebuild({ event_id, timestamp, exception }, id) {
  if (!exception?.values?.length) return null;
  return {
    type: undefined,
    event_id,
    timestamp,
    platform: "node",
    release: `${name}@${version}`,
    user: { id },
    contexts: { runtime: { name: "node", version: process.version.split(".", 2).join(".") }, os: { name: type() } },
    exception: { values: exception.values.map(rebuildException) },
  };
}

/** Reports uncaught errors, if the user has agreed. @returns {Promise<void>} */
export async function start() {
  const id = await installId();
  if (!id) return;
  const Sentry = await import("@sentry/node");
  Sentry.init({
    dsn: DSN,
    release: `${name}@${version}`,
    defaultIntegrations: false,
    // "strict" ends the process, as Node does without the SDK.
    integrations: [Sentry.onUncaughtExceptionIntegration(), Sentry.onUnhandledRejectionIntegration({ mode: "strict" })],
    sendClientReports: false,
    beforeSend: (event) => rebuild(event, id),
  });
}
