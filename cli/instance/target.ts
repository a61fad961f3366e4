// Which running instance a command acts on, and the admin token to show it.
import { createInterface } from "node:readline/promises";
import { dirname } from "node:path";
import { knownUrl, PROD, readStage } from "../cloudflare/stage.ts";
import { findConfig } from "../config.ts";
import { UsageError } from "../output.ts";
import { localSettings } from "../settings.ts";
import { readUrl } from "./http.ts";

export interface InstanceOptions {
  url?: string;
  stage?: string;
  config?: string;
}

/** Flags come before the environment, and a URL before a stage. With neither, it is this folder's prod. */
export function chooseInstance(options: InstanceOptions): string {
  const url = options.url ?? (options.stage === undefined ? process.env.URL || undefined : undefined);
  if (url !== undefined || !findConfig(options.config)) return readUrl(url);
  const stage = readStage(options.stage ?? (process.env.STAGE || PROD), options.config);
  const known = knownUrl(stage);
  if (known) return readUrl(known);
  throw new UsageError(
    `URL is missing, and ${stage.name} has not been deployed from this folder. ` +
      "Name an instance, such as --url http://127.0.0.1:8787.",
  );
}

/** Never a flag, because other users can read a command line. */
export async function adminTokenFor(url: string, options: InstanceOptions): Promise<string> {
  const { protocol, hostname } = new URL(url);
  const isLocal = /^(127(\.\d+){3}|localhost|\[::1\])$/.test(hostname);
  if (protocol === "http:" && !isLocal) {
    throw new UsageError(`${url} would carry the admin token and the data unencrypted. Use https://.`);
  }
  const given = isLocal ? localSettings(dirname(options.config ?? ".")).effective.ADMIN_TOKEN : process.env.ADMIN_TOKEN;
  const token = String(given || (process.stdin.isTTY ? await askUnseen(`Admin token of ${url}: `) : "")).trim();
  if (!token) throw new UsageError(`ADMIN_TOKEN is missing. Set it to the admin token of ${url}.`);
  if (!/^[ -~]+$/.test(token)) throw new UsageError("ADMIN_TOKEN must be one line of ASCII characters.");
  return token;
}

async function askUnseen(question: string): Promise<string> {
  // With no output to echo to, what is typed is not shown.
  const terminal = createInterface({ input: process.stdin, terminal: true });
  process.stderr.write(question);
  const { value = "" } = await terminal[Symbol.asyncIterator]().next();
  terminal.close();
  process.stderr.write("\n");
  return value as string;
}
