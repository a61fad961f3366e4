import assert from "node:assert/strict";
import { test } from "node:test";
import { findCycle } from "../../scripts/import-cycles.ts";

const cycleIn = (files) => findCycle(new Map(Object.entries(files)));

test("a cycle is found between folders, and between files through a re-export", () => {
  assert.deepEqual(
    cycleIn({ "a/mod.rs": "", "a/x.rs": "use crate::{b::{B, C}};", "b.rs": "fn f() { crate::a::g() }" }),
    ["a", "b", "a"],
  );
  const files = {
    "p/mod.rs": "pub use scope::Scope;",
    "p/scope.rs": "use super::title::title;",
    "p/title.rs": "use super::Scope;",
  };
  assert.deepEqual(cycleIn(files), ["p::scope", "p::title", "p::scope"]);
  assert.equal(cycleIn({ ...files, "p/scope.rs": "use super::DefinedInMod;" }), undefined);
});
