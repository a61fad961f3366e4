// HTTP requests to a running instance of the service.
import { z } from "zod";
import { UsageError } from "../output.ts";

const TIMEOUT_MS = 20_000;
/** Cloudflare's Browser Integrity Check refuses some libraries' default. */
export const USER_AGENT = "forge-telemetry-deploy";

export interface Reply {
  status: number;
  headers: Headers;
  text: string;
}

export function readUrl(value = ""): string {
  if (!value) throw new UsageError("URL is missing. Name an instance, such as --url http://127.0.0.1:8787.");
  const url = URL.canParse(value) && new URL(value);
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== `${url.origin}/`) {
    throw new UsageError("URL must be http:// or https:// and a host, with no path, such as http://127.0.0.1:8787.");
  }
  return url.origin;
}

export async function request(url: string, init: RequestInit = {}): Promise<Reply> {
  const response = await fetch(url, {
    ...init,
    headers: { "User-Agent": USER_AGENT, ...init.headers },
    // Clients do not follow a redirect with their records, so one must not pass for success.
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  return { status: response.status, headers: response.headers, text: await response.text() };
}

export function expectStatus(reply: Reply, ...expected: number[]): void {
  if (expected.includes(reply.status)) return;
  const detail = reply.headers.get("location") ?? reply.text.replace(/\s+/g, " ").slice(0, 200);
  const hint = /error code: 1010/.test(reply.text) ? " (Browser Integrity Check; see docs/deploy.md)" : "";
  throw new Error(`expected HTTP ${expected.join(" or ")}, got ${reply.status}: ${detail}${hint}`);
}

export function expectJson<T>(reply: Reply, shape: z.ZodType<T>, statuses = [200]): T {
  expectStatus(reply, ...statuses);
  let body: unknown;
  try {
    body = JSON.parse(reply.text);
  } catch {
    throw new Error(`expected JSON, got ${reply.headers.get("content-type") ?? "something else"}`);
  }
  const parsed = shape.safeParse(body);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(({ path, message }) => `${path.join(".") || "body"}: ${message}`);
  throw new Error(`unexpected JSON: ${problems.join("; ")}`);
}

export const Report = z.object({
  report_period: z.string().regex(/^\d{4}-Q[1-4]$/),
  total_records_analyzed: z.number(),
});
export const ReportList = z.object({ reports: z.array(Report.extend({ complete: z.boolean() })) });
