import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { REPLY_TYPES_PATH, replyTypes } from "../../scripts/reply-types.ts";

test("the reply types are those of schema/openapi.json", async () => {
  const isCurrent = readFileSync(REPLY_TYPES_PATH, "utf8") === (await replyTypes());
  assert.ok(isCurrent, "They are stale. Run `node_modules/.bin/node scripts/reply-types.ts`.");
});
