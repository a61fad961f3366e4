// `smoke`: checks an instance without adding to its data.
import { waitOutRebuild } from "../instance/health.ts";
import { request } from "../instance/http.ts";
import { checksFor } from "../instance/smoke-checks.ts";
import { chooseInstance, type InstanceOptions } from "../instance/target.ts";
import { explain } from "../output.ts";

export async function smoke(options: InstanceOptions): Promise<void> {
  const url = chooseInstance(options);
  await request(url, { method: "HEAD" }).catch((cause: unknown) => {
    throw new Error(`${url} cannot be reached`, { cause });
  });
  await waitOutRebuild(url);

  const checks = await checksFor(url);
  let failures = 0;
  for (const check of checks) {
    try {
      await check.run(url);
      console.log(`ok    ${check.name}`);
    } catch (error) {
      failures++;
      console.log(`FAIL  ${check.name}: ${explain(error)}`);
    }
  }
  if (failures > 0) throw new Error(`${failures} of ${checks.length} checks failed on ${url}.`);
  console.log(`All ${checks.length} checks passed on ${url}.`);
}
