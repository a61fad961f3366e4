// Writes the TypeScript types of the service's replies from schema/openapi.json. Run it after that file changes.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import openapiTS, { astToString } from "openapi-typescript";
import { format, resolveConfig } from "prettier";
import { ROOT } from "./root.ts";

export const REPLY_TYPES_PATH = join(ROOT, "web/src/api/replies.generated.ts");

const HEADER = "// Generated from schema/openapi.json by `node scripts/reply-types.ts`. Do not edit.\n";
/** These describe what senders post, which no reader of replies needs. */
const REQUEST_SCHEMA = /^(record\.|FailureRecord$|SentryEvent$|VibeToolsEvent$)/;

export async function replyTypes(): Promise<string> {
  const { openapi, info, components } = JSON.parse(readFileSync(join(ROOT, "schema/openapi.json"), "utf8"));
  const replies = Object.entries(components.schemas).filter(([name]) => !REQUEST_SCHEMA.test(name));
  // Without the descriptions, rewording one does not make the types stale.
  const schemas = JSON.parse(JSON.stringify(Object.fromEntries(replies)), (key, value) =>
    key === "description" && typeof value === "string" ? undefined : value,
  );
  const source = astToString(await openapiTS({ openapi, info, components: { schemas } }));
  return format(HEADER + source, { ...(await resolveConfig(REPLY_TYPES_PATH)), filepath: REPLY_TYPES_PATH });
}

if (process.argv[1] === import.meta.filename) writeFileSync(REPLY_TYPES_PATH, await replyTypes());
