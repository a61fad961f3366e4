// A stateful stand-in for the parts of Cloudflare's API that wrangler and the deploy commands call.
import { randomUUID } from "node:crypto";
import { serve } from "./serve.ts";

export const API_TOKEN = "stand-in-api-token";
export const ACCOUNT_ID = "0123456789abcdef0123456789abcdef";
const SUBDOMAIN = "stand-in.workers.dev";

interface Settings {
  observability?: Record<string, unknown>;
  logpush?: boolean;
  tail_consumers?: unknown[];
}

interface Upload extends Settings {
  bindings: ({ type: string; name: string } & Record<string, string>)[];
  compatibility_flags?: string[];
  limits?: { cpu_ms?: number };
  keep_bindings?: string[];
  migrations?: { old_tag?: string; new_tag: string };
  assets?: { jwt: string };
}

export interface Worker {
  upload: Upload;
  modules: string[];
  assets: string[];
  /** Each set of logging settings that was sent, by whichever endpoint. */
  settings: Settings[];
  migrationTag?: string;
  secrets: Map<string, string>;
  crons: string[];
  domains: string[];
  workersDev: boolean;
}

export interface Bucket {
  objects: Set<string>;
  rules?: unknown;
  jurisdiction?: string | null;
  location?: string;
}

const ok = (result: unknown, extra = {}) => Response.json({ success: true, errors: [], result, ...extra });
export const refuse = (status: number, code: number, message: string) =>
  Response.json({ success: false, errors: [{ code, message }], result: null }, { status });

export class StandIn {
  url = "";
  accounts = [{ id: ACCOUNT_ID, name: "First" }];
  workers = new Map<string, Worker>();
  buckets = new Map<string, Bucket>();
  /** Every call, as "METHOD /path" with the account's prefix removed. */
  calls: string[] = [];
  unknownCalls: string[] = [];
  /** Sees each call first, and may answer in the stand-in's place. */
  intercept?: (call: string) => Response | undefined;
  /** What a deployed Worker answers at /v1/health. */
  health = () => Response.json({ status: "ok", components: { analysis: { status: "unknown", detail: "no run yet" } } });
  private manifests = new Map<string, string[]>();

  async start(): Promise<{ close(): void }> {
    const server = await serve((request) => this.handle(request));
    this.url = server.url;
    return server;
  }

  private async handle(request: Request): Promise<Response> {
    const path = new URL(request.url).pathname.replace(`/client/v4/accounts/${ACCOUNT_ID}`, "");
    const call = `${request.method} ${path}`;
    this.calls.push(call);
    const [, first, second = "", name = "", ...rest] = path.split("/");
    const action = [request.method, ...rest].join(" ");
    if (first === "sites") return this.site(second, `${name}/${rest.join("/")}`);
    if (request.headers.get("authorization") !== `Bearer ${API_TOKEN}`) {
      return refuse(403, 10000, "Authentication error");
    }

    let reply = this.intercept?.(call);
    if (call === "GET /client/v4/accounts") reply ??= ok(this.accounts);
    else if (call === "GET /workers/subdomain") reply ??= ok({ subdomain: SUBDOMAIN.split(".")[0] });
    else if (first === "r2") reply ??= await this.bucket(name, action, request);
    else if (first === "workers") reply ??= await this.worker(name, `${second} ${action}`, request);
    if (!reply) this.unknownCalls.push(call);
    return reply ?? refuse(404, 7003, "No route for that URI");
  }

  /** A deployed Worker's address, which loopback-only.ts sends here. */
  private site(host: string, path: string): Response {
    const served = [...this.workers].some(
      ([name, worker]) => worker.domains.includes(host) || (worker.workersDev && host === `${name}.${SUBDOMAIN}`),
    );
    return served && path === "v1/health" ? this.health() : new Response("There is nothing here yet", { status: 404 });
  }

  private async bucket(name: string, action: string, request: Request): Promise<Response | undefined> {
    const jurisdiction = request.headers.get("cf-r2-jurisdiction");
    if (action === "POST" && !name) {
      const body = (await request.json()) as { name: string; locationHint?: string };
      if (!/^(apac|eeur|enam|weur|wnam|oc)?$/.test(body.locationHint ?? "")) return refuse(400, 10001, "Bad location");
      if (!/^[a-z0-9][a-z0-9-]{1,61}[a-z0-9]$/.test(body.name)) return refuse(400, 10005, "Invalid bucket name");
      if (this.buckets.has(body.name)) return refuse(409, 10004, "The bucket already exists");
      this.buckets.set(body.name, { objects: new Set(), jurisdiction, location: body.locationHint });
      return ok(body);
    }
    const bucket = this.buckets.get(name);
    if (!bucket || (bucket.jurisdiction ?? null) !== jurisdiction) return refuse(404, 10006, "No such bucket");
    switch (action) {
      case "GET":
        return ok({ name });
      case "PUT lifecycle":
        bucket.rules = ((await request.json()) as { rules: unknown }).rules;
        return ok({});
      case "GET objects": {
        const query = new URL(request.url).searchParams;
        const after = [...bucket.objects].sort().filter((key) => key > (query.get("cursor") ?? ""));
        // R2 may return fewer than were asked for.
        const keys = after.slice(0, Math.min(Number(query.get("per_page") ?? 20), 900));
        const is_truncated = keys.length < after.length;
        const objects = keys.map((key) => ({ key }));
        return ok(objects, { result_info: { is_truncated, cursor: is_truncated ? keys.at(-1) : "" } });
      }
      case "DELETE objects": {
        const keys = (await request.json()) as string[];
        if (!(keys.length >= 1 && keys.length <= 1000)) return refuse(400, 10001, "Give 1 to 1000 keys");
        for (const key of keys) bucket.objects.delete(key);
        return ok(keys.map((key) => ({ key })));
      }
      case "DELETE":
        if (bucket.objects.size > 0) return refuse(409, 10008, "The bucket is not empty");
        this.buckets.delete(name);
        return ok({});
    }
  }

  private async worker(name: string, action: string, request: Request): Promise<Response | undefined> {
    if (action === "scripts POST assets-upload-session") {
      this.manifests.set(name, Object.keys(((await request.json()) as { manifest: object }).manifest));
      return ok({ jwt: "assets-complete", buckets: [] });
    }
    if (action === "scripts PUT") return this.upload(name, request);
    const worker = this.workers.get(name);
    if (!worker) return refuse(404, 10007, "This Worker does not exist on your account");
    switch (action) {
      case "services GET": {
        const script = { tag: name, tags: [], last_deployed_from: "wrangler", migration_tag: worker.migrationTag };
        return ok({ default_environment: { environment: "production", script } });
      }
      case "workers GET":
        return ok({ subdomain: { enabled: worker.workersDev, url: `https://${name}.${SUBDOMAIN}` } });
      case "scripts POST versions":
        return this.upload(name, request);
      case "scripts GET deployments":
        return ok({ deployments: [{ id: name, versions: [{ version_id: name, percentage: 100 }] }] });
      case "scripts POST deployments":
        return ok({ id: name });
      case "scripts GET settings":
        return ok({ bindings: worker.upload.bindings });
      case "scripts PATCH script-settings":
        worker.settings.push((await request.json()) as Settings);
        return ok({});
      case "scripts POST subdomain":
        worker.workersDev = ((await request.json()) as { enabled: boolean }).enabled;
        return ok({ enabled: worker.workersDev, previews_enabled: false });
      case "scripts PUT schedules":
        worker.crons = ((await request.json()) as { cron: string }[]).map(({ cron }) => cron);
        return ok({});
      case "scripts POST domains changeset":
        return ok({ added: [], removed: [], updated: [], conflicting: [] });
      case "scripts PUT domains records":
        worker.domains = ((await request.json()) as { origins: { hostname: string }[] }).origins.map((o) => o.hostname);
        return ok([]);
      case "scripts GET secrets":
        return ok([...worker.secrets.keys()].map((name) => ({ name, type: "secret_text" })));
      case "scripts PUT secrets": {
        const secret = (await request.json()) as { name: string; text: string };
        worker.secrets.set(secret.name, secret.text);
        return ok({ name: secret.name });
      }
      case "scripts DELETE":
        this.workers.delete(name);
        return ok(null);
    }
  }

  private async upload(name: string, request: Request): Promise<Response> {
    const form = await request.formData();
    const upload = JSON.parse(form.get("metadata") as string) as Upload;
    const before = this.workers.get(name);
    if (upload.migrations && upload.migrations.old_tag !== before?.migrationTag) {
      return refuse(412, 10079, "Migration tag precondition failed");
    }
    if (upload.bindings.some(({ bucket_name }) => bucket_name && !this.buckets.has(bucket_name))) {
      return refuse(400, 10085, "R2 bucket not found");
    }
    this.workers.set(name, {
      crons: [],
      domains: [],
      workersDev: false,
      ...before,
      upload,
      modules: [...form.keys()].filter((part) => part !== "metadata"),
      assets: (upload.assets && this.manifests.get(name)) ?? [],
      settings: [...(before?.settings ?? []), upload],
      migrationTag: upload.migrations?.new_tag ?? before?.migrationTag,
      secrets: new Map(upload.keep_bindings?.includes("secret_text") ? before?.secrets : []),
    });
    const id = randomUUID();
    return ok({ id, deployment_id: id, resources: { script: { etag: id } } });
  }
}
