import assert from "node:assert/strict";
import { test } from "node:test";
import { readClusterIds, readSearch, readVersions } from "../../web/src/pasted.ts";

test("versions are found in prose, and other numbers are not", () => {
  for (const [text, versions] of [
    ["1.9.5 and 2.1.0", ["1.9.5", "2.1.0"]],
    ["Fixed in v2.1.0, backported to 1.9.5.", ["2.1.0", "1.9.5"]],
    ["1.9.5/2.1.0; 1.9.5", ["1.9.5", "2.1.0"]],
    ["mycli@1.2.5 & mycli-2.0.0rc1 (see #123, 4 commits, python3.12)", ["1.2.5", "2.0.0rc1"]],
    ["https://github.com/example/mycli/releases/tag/v3.0.0-beta.2", ["3.0.0-beta.2"]],
    [">=2.1", ["2.1"]],
    ["2026-12-01", ["2026-12-01"]],
    [" v12 ", ["12"]],
    ["soon, in PR 12", []],
    ["", []],
  ] as const) {
    assert.deepEqual(readVersions(text), versions, text);
  }
});

test("clusters are named by address, id, short id or a title's suffix", () => {
  for (const [text, ids] of [
    ["https://t.example/#/clusters/0123456789ab?product=mycli", ["0123456789ab"]],
    [
      "<https://t.example/v1/admin/clusters/0123456789AB>, http://t.example/#/triage/ba9876543210",
      ["0123456789ab", "ba9876543210"],
    ],
    ["KeyError in mycli.config.load #0123ab and `77aa00`.", ["0123ab", "77aa00"]],
    ["the other one", []],
  ] as const) {
    assert.deepEqual(readClusterIds(text), ids, text);
  }
});

test("a search keeps an error's type and drops its message", () => {
  for (const [text, words] of [
    ["KeyError: 'secret'", "KeyError"],
    ["mycli.errors.Refused: /home/ada", "Refused"],
    ["json.decoder.JSONDecodeError: Expecting value: line 1", "JSONDecodeError"],
    ["Uncaught TypeError [ERR_INVALID_ARG_TYPE]: The path", "TypeError"],
    ["Error: ENOENT: no such file, open '/home/ada'", "ENOENT"],
    ['Exception in thread "main" java.lang.NumberFormatException: For input', "NumberFormatException"],
    ["panic: runtime error: index out of range", "panic"],
    ["oscillation in L1, 10 iterations: bad_hunk", "oscillation in L1, 10 iterations: bad_hunk"],
    ["https://t.example/#/clusters/0123456789ab?product=mycli", "0123456789ab"],
    ["  KeyError   #0123ab ", "KeyError 0123ab"],
  ] as const) {
    assert.equal(readSearch(text), words, text);
  }
});
