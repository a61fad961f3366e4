// Signs in to Cloudflare's API as wrangler does, for the calls that wrangler has no command for.
import Cloudflare, { APIConnectionError, APIError } from "cloudflare";
import { COMMAND } from "../package-manager.ts";
import { wranglerCredentials } from "./upload.ts";

export interface Account {
  api: Cloudflare;
  id: string;
}

const R2_NOT_ENABLED = 10042;

export async function signIn(configuredId?: string): Promise<Account> {
  const token = process.env.CLOUDFLARE_API_TOKEN;
  const credentials = token ? { token } : await wranglerCredentials();
  if (!credentials) {
    throw new Error(`Not signed in to Cloudflare. Run \`${COMMAND} wrangler login\`, or set CLOUDFLARE_API_TOKEN.`);
  }
  const api = new Cloudflare({
    baseURL: process.env.CLOUDFLARE_API_BASE_URL,
    maxRetries: 5,
    ...("token" in credentials
      ? { apiToken: credentials.token, apiKey: null, apiEmail: null }
      : { apiToken: null, apiKey: credentials.key, apiEmail: credentials.email }),
  });
  return { api, id: configuredId || process.env.CLOUDFLARE_ACCOUNT_ID || (await onlyAccount(api)) };
}

async function onlyAccount(api: Cloudflare): Promise<string> {
  const { result: accounts } = await attempt("list accounts, as CLOUDFLARE_ACCOUNT_ID is not set", api.accounts.list());
  if (accounts[0] && accounts.length === 1) return accounts[0].id;
  const choices = accounts.map(({ id, name }) => `\n  ${id}  ${name}`).join("");
  throw new Error(`Set CLOUDFLARE_ACCOUNT_ID to the account to use.${choices}`);
}

/** For `.catch`: gives undefined when the API failed with one of these codes. */
export function tolerate(...codes: number[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof APIError && error.errors.some(({ code = 0 }) => codes.includes(code))) return undefined;
    throw error;
  };
}

/** Awaits an API call; a failure says what was being done and what to change. */
export async function attempt<T>(action: string, call: PromiseLike<T>): Promise<T> {
  try {
    return await call;
  } catch (error) {
    if (!(error instanceof APIError)) throw error;
    // eslint-disable-next-line preserve-caught-error -- The cause's own message is the raw reply.
    throw new Error(`Could not ${action}: ${describe(error)}`);
  }
}

function describe(error: APIError): string {
  if (error instanceof APIConnectionError) return "Cloudflare's API cannot be reached.";
  const reason = error.errors.map(({ code, message }) => `${message} [${code}]`).join("; ") || `HTTP ${error.status}`;
  if (error.errors.some(({ code }) => code === R2_NOT_ENABLED)) {
    return `${reason}. Enable R2 for the account in Cloudflare's dashboard.`;
  }
  if (error.status === 401 || error.status === 403) {
    return `${reason}. Check the account id, and the token's permissions against docs/deploy.md.`;
  }
  return reason;
}
