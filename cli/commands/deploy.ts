// `deploy`: brings a stage up to date. Every step can be repeated.
import { appendFileSync } from "node:fs";
import { signIn } from "../cloudflare/account.ts";
import { publicUrl } from "../cloudflare/address.ts";
import { ensureAdminToken, suppliedAdminToken } from "../cloudflare/admin-token.ts";
import { ensureBucket } from "../cloudflare/bucket.ts";
import { readStage, rememberUrl, writeStageConfig } from "../cloudflare/stage.ts";
import { build, uploadWorker } from "../cloudflare/upload.ts";
import { checkConfig, checkVars } from "../config-check.ts";
import { waitForHealth } from "../instance/health.ts";
import { say } from "../output.ts";
import { dsnLines } from "../projects.ts";

export async function deploy(options: { stage: string; config?: string; healthTimeout: number }): Promise<void> {
  const stage = readStage(options.stage, options.config);
  checkConfig(stage.source);
  checkVars(stage.source);
  const adminToken = suppliedAdminToken();
  const account = await signIn(stage.config.account_id);
  build(stage.source);

  // First, so that no record is ever stored without an expiry rule.
  await ensureBucket(account, stage);

  say(`Deploying the Worker ${stage.worker}`);
  const target = { config: writeStageConfig(stage), folder: stage.source.folder, accountId: account.id };
  const triggers = await uploadWorker(target);
  await ensureAdminToken(account, stage, target, adminToken);

  const url = publicUrl(triggers);
  rememberUrl(stage, url);
  say(`Checking ${url}/v1/health`);
  await waitForHealth(url, options.healthTimeout);
  if (process.env.GITHUB_OUTPUT) appendFileSync(process.env.GITHUB_OUTPUT, `url=${url}\n`);
  for (const line of dsnLines(url, stage.config.vars?.PROJECTS)) say(line);
  say(`${stage.name} is live at`);
  console.log(url);
}
