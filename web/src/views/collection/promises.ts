// Each privacy promise, with the code that keeps it and the test that holds it.
import type { Settings } from "../../api/documents.ts";
import type { Child } from "../../dom.ts";
import { plural } from "../../format.ts";
import { dottedName } from "../../ui/code-block.ts";
import { outsideLink } from "../../ui/controls.ts";
import { card, warning } from "../../ui/layout.ts";
import { table } from "../../ui/table.ts";

const PROMISES: [promise: string, code: string, test: string][] = [
  ["Only the listed fields are stored, and nothing sent is logged", "src/record/mod.rs", "tests/e2e/privacy.test.ts"],
  [
    "A crash loses its message, variables, paths and host name",
    "src/ingest/sentry/event.rs",
    "tests/e2e/sentry-sdks.test.ts",
  ],
  [
    "No type, function or source text of the user's own is stored",
    "src/ingest/sentry/platform",
    "tests/native/platforms.rs",
  ],
  ["A session leaves only its release, hour and sender", "src/ingest/sentry/sessions.rs", "tests/e2e/sessions.test.ts"],
  ["No address is stored", "src/record/identity.rs", "tests/e2e/privacy.test.ts"],
  [
    "Many ids on one network are one source, and so is one id on many",
    "src/aggregate/sources.rs",
    "tests/native/sources.rs",
  ],
  ["What too few sources sent is in no public document", "src/publish/rule.rs", "tests/native/leaks.rs"],
  ["A record is deleted once it is counted", "src/ledger/analysis/mod.rs", "tests/e2e/main-job.test.ts"],
  ["What never becomes public expires", "src/ledger/housekeeping.rs", "tests/native/expiry.rs"],
  ["A withdrawn value is erased, and stays out", "src/ledger/curation/withdrawal.rs", "tests/native/curation.rs"],
];

function limit({ min_sources, sources }: Settings): string {
  const [ids, networks] = [plural(min_sources, "id"), plural(min_sources, "network")];
  const promise =
    sources === "networks"
      ? `${ids} and ${networks}, not that many people or machines`
      : `${ids}, and this service trusts ids`;
  const anyone = sources === "networks" ? `someone with ${networks}` : `someone who makes up ${ids}`;
  return `The threshold is ${promise}. It does not stop ${anyone}, who can publish a value, or learn whether others have sent one that they can guess.`;
}

export function promises(settings: Settings): HTMLElement {
  const root = settings.source_url?.replace(/\/+$/, "");
  const file = (path: string): Child => (root && outsideLink(`${root}/${path}`, dottedName(path))) || dottedName(path);
  const hint = root
    ? "Each links to this service's source"
    : "Paths in the source. The operator can link them by setting SOURCE_URL.";
  return card(
    { title: "Check for yourself", hint },
    table(
      "Promises",
      PROMISES,
      [
        { heading: "Promise", cell: ([promise]) => promise },
        { heading: "Code", cell: ([, code]) => file(code) },
        { heading: "Test", cell: ([, , test]) => file(test) },
      ],
      "definitions promises",
    ),
    warning(limit(settings)),
  );
}
