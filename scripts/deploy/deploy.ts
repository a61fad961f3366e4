// `make deploy`: brings STAGE up to date. Every step can be repeated.
import { appendFileSync } from "node:fs";
import { signIn } from "./account.ts";
import { publicUrl } from "./address.ts";
import { ensureAdminToken, suppliedAdminToken } from "./admin-token.ts";
import { ensureBucket } from "./bucket.ts";
import { run, say } from "./command.ts";
import { waitForHealth } from "./health.ts";
import { readStage, writeConfig } from "./stage.ts";
import { uploadWorker } from "./wrangler.ts";

await run(async () => {
  const stage = readStage(process.env.STAGE);
  const adminToken = suppliedAdminToken();
  const healthTimeout = Number(process.env.HEALTH_TIMEOUT || 180);
  if (!(healthTimeout >= 0)) throw new Error("HEALTH_TIMEOUT must be a number of seconds.");
  const account = await signIn(stage.config.account_id);

  // First, so that no record is ever stored without an expiry rule.
  await ensureBucket(account, stage);

  say(`Deploying the Worker ${stage.worker}`);
  const target = { config: writeConfig(stage), accountId: account.id };
  const triggers = uploadWorker(target);
  await ensureAdminToken(account, stage, target, adminToken);

  const url = publicUrl(triggers);
  say(`Checking ${url}/v1/health`);
  await waitForHealth(url, healthTimeout);
  if (process.env.GITHUB_OUTPUT) appendFileSync(process.env.GITHUB_OUTPUT, `url=${url}\n`);
  say(`${stage.name} is live at`);
  console.log(url);
});
