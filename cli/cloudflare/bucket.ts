// Creates, empties and removes a stage's R2 bucket.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { LifecycleUpdateParams } from "cloudflare/resources/r2/buckets/lifecycle";
import { say, UsageError } from "../output.ts";
import { PACKAGE_ROOT } from "../package.ts";
import { attempt, tolerate, type Account } from "./account.ts";
import type { Stage } from "./stage.ts";

const LIFECYCLE_FILE = "r2-lifecycle.json";
const LOCATIONS = ["wnam", "enam", "weur", "eeur", "apac", "oc"] as const;
const ALREADY_EXISTS = 10004;
const NO_SUCH_BUCKET = 10006;
const NOT_EMPTY = 10008;
/** The most keys that the API lists or deletes in one call. */
const PAGE_SIZE = 1000;
/** Requests still running when the Worker is removed can write behind a sweep. */
const SWEEPS = 3;

interface ObjectPage {
  result: { key: string }[];
  result_info?: { cursor?: string; is_truncated?: boolean };
}

function inJurisdiction({ jurisdiction }: Stage) {
  return { headers: { "cf-r2-jurisdiction": jurisdiction } };
}

/** The Ledger's region, if R2 has it. Otherwise R2 puts the bucket near whoever deploys, for good. */
function locationOf({ config }: Stage) {
  const hint = String(config.vars?.LOCATION_HINT).trim();
  return LOCATIONS.find((location) => location === hint);
}

async function exists({ api, id }: Account, stage: Stage): Promise<boolean> {
  const lookUp = api.r2.buckets.get(stage.bucket, { account_id: id }, inJurisdiction(stage));
  return (await attempt(`look up the bucket ${stage.bucket}`, lookUp.catch(tolerate(NO_SUCH_BUCKET)))) !== undefined;
}

/** A file beside wrangler.toml replaces the package's. */
function lifecycleRules({ source }: Stage): LifecycleUpdateParams["rules"] {
  const path = join(existsSync(join(source.folder, LIFECYCLE_FILE)) ? source.folder : PACKAGE_ROOT, LIFECYCLE_FILE);
  try {
    const { rules } = JSON.parse(readFileSync(path, "utf8")) as LifecycleUpdateParams;
    if (!Array.isArray(rules)) throw new Error("it has no list of rules");
    return rules;
  } catch (cause) {
    throw new UsageError(`${path} cannot be used`, { cause });
  }
}

export async function ensureBucket(account: Account, stage: Stage): Promise<void> {
  const rules = lifecycleRules(stage);
  const { buckets } = account.api.r2;
  const account_id = account.id;
  if (!(await exists(account, stage))) {
    say(`Creating the bucket ${stage.bucket}`);
    const create = buckets.create(
      { account_id, name: stage.bucket, locationHint: locationOf(stage) },
      inJurisdiction(stage),
    );
    await attempt(`create the bucket ${stage.bucket}`, create.catch(tolerate(ALREADY_EXISTS)));
  }
  say(`Applying ${LIFECYCLE_FILE} to ${stage.bucket}`);
  const update = buckets.lifecycle.update(stage.bucket, { account_id, rules }, inJurisdiction(stage));
  await attempt("apply the lifecycle rules", update);
}

/** Returns whether there was a bucket to remove. */
export async function removeBucket(account: Account, stage: Stage): Promise<boolean> {
  if (!(await exists(account, stage))) return false;
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    await attempt(`empty the bucket ${stage.bucket}`, deleteObjects(account, stage));
    // The SDK retries "not empty" too, which only another sweep can cure.
    const options = { ...inJurisdiction(stage), maxRetries: 1 };
    const removal = account.api.r2.buckets.delete(stage.bucket, { account_id: account.id }, options);
    const removed = removal.then(() => true, tolerate(NOT_EMPTY));
    if (await attempt(`remove the bucket ${stage.bucket}`, removed)) return true;
  }
  throw new Error(
    `The bucket ${stage.bucket} is still not empty. ` +
      "Remove any lock rule on it and stop whatever else writes to it, then run this again.",
  );
}

// The SDK has no methods for these two endpoints.
async function deleteObjects({ api, id }: Account, stage: Stage): Promise<void> {
  const path = `/accounts/${id}/r2/buckets/${stage.bucket}/objects`;
  let cursor: string | undefined;
  do {
    const query = { per_page: PAGE_SIZE, cursor };
    const page = await api.get<unknown, ObjectPage>(path, { query, ...inJurisdiction(stage) });
    const keys = page.result.map(({ key }) => key);
    if (keys.length > 0) {
      say(`Deleting ${keys.length} objects from ${stage.bucket}`);
      // A key that cannot be deleted still gets a 200; removing the bucket is what finds it.
      await api.delete(path, { body: keys, ...inJurisdiction(stage) });
    }
    cursor = page.result_info?.is_truncated === false ? undefined : page.result_info?.cursor;
  } while (cursor);
}
