// Gives a stage its admin token.
import { randomBytes } from "node:crypto";
import { say, UsageError } from "../output.ts";
import { attempt, type Account } from "./account.ts";
import type { Stage } from "./stage.ts";
import { putSecret, type Target } from "./upload.ts";

const SECRET = "ADMIN_TOKEN";

/** The token in the environment, if any. `dev` reads the same variable, so a toy value is refused. */
export function suppliedAdminToken(): string | undefined {
  const token = process.env[SECRET]?.trim() || undefined;
  if (token && !/^[!-~]{16,}$/.test(token)) {
    throw new UsageError(
      `${SECRET} must be 16 or more ASCII characters without spaces. Unset it to have one generated.`,
    );
  }
  return token;
}

export async function ensureAdminToken(account: Account, stage: Stage, target: Target, supplied?: string) {
  if (supplied) {
    say(`Setting the admin token from ${SECRET}`);
    await putSecret(target, SECRET, supplied);
    return;
  }
  const list = account.api.workers.scripts.secrets.list(stage.worker, { account_id: account.id });
  const secrets = await attempt("list the Worker's secrets", list);
  if (secrets.result.some(({ name }) => name === SECRET)) {
    say("Keeping the admin token");
    return;
  }
  const token = randomBytes(32).toString("hex");
  await putSecret(target, SECRET, token);
  // Some CI systems give their jobs a terminal.
  if (process.stdout.isTTY && !process.env.CI) {
    console.log(`\nAdmin token (save it now; it is not shown again): ${token}\n`);
  } else {
    say(`Set a random admin token, shown only on a terminal. To choose one, deploy again with ${SECRET} set.`);
  }
}
