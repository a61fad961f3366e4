// `destroy`: removes a stage and its data, or whatever an earlier run left of them.
import { attempt, signIn, tolerate } from "../cloudflare/account.ts";
import { removeBucket } from "../cloudflare/bucket.ts";
import { forgetStage, PROD, readStage } from "../cloudflare/stage.ts";
import { UsageError } from "../output.ts";

const NO_SUCH_WORKER = [10007, 10090];

export async function destroy(options: { stage?: string; config?: string }): Promise<void> {
  if (options.stage === PROD) {
    throw new UsageError("Refusing to destroy prod: its ledger is the only copy of the aggregates.");
  }
  const stage = readStage(options.stage, options.config);
  const account = await signIn(stage.config.account_id);

  // The Worker goes first, so that it stops filling the bucket. `force` takes its Durable Objects with it.
  const removal = account.api.workers.scripts.delete(stage.worker, { account_id: account.id, force: true });
  const removed = removal.then(() => true, tolerate(...NO_SUCH_WORKER));
  const hadWorker = await attempt(`remove the Worker ${stage.worker}`, removed);
  console.log(hadWorker ? `Removed the Worker ${stage.worker} and its ledger.` : `There is no Worker ${stage.worker}.`);
  forgetStage(stage);

  const hadBucket = await removeBucket(account, stage);
  console.log(hadBucket ? `Removed the bucket ${stage.bucket}.` : `There is no bucket ${stage.bucket}.`);
}
