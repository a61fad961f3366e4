// `make smoke`: checks the instance at URL without adding to its data.
import { explain, run } from "./command.ts";
import { readUrl, request } from "./instance.ts";
import { CHECKS } from "./smoke-checks.ts";

await run(async () => {
  const url = readUrl(process.env.URL);
  await request(url, { method: "HEAD" }).catch((cause: unknown) => {
    throw new Error(`${url} cannot be reached`, { cause });
  });

  let failures = 0;
  for (const check of CHECKS) {
    try {
      await check.run(url);
      console.log(`ok    ${check.name}`);
    } catch (error) {
      failures++;
      console.log(`FAIL  ${check.name}: ${explain(error)}`);
    }
  }
  if (failures > 0) throw new Error(`${failures} of ${CHECKS.length} checks failed on ${url}.`);
  console.log(`All ${CHECKS.length} checks passed on ${url}.`);
});
