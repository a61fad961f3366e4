// The admin routes.
import { withProduct, type Product } from "../product.ts";
import type { ClusterDetail, Feed, Replies } from "./documents.ts";
import { ApiError, request } from "./request.ts";
import { keepToken, token } from "./token.ts";

/** A field that is left out stays as it is. */
export interface TriageFields {
  status?: "open" | "fixed" | "muted";
  fixed_in?: string[];
  hidden?: boolean;
  note?: string;
  issue_url?: string;
}

const MOST_IDS_IN_REQUEST = 1000;

function asAdmin<T>(path: string, init: RequestInit = {}, bearer = token()): Promise<T> {
  const headers = { authorization: `Bearer ${bearer}`, "content-type": "application/json" };
  return request(`/v1/admin/${path}`, { ...init, headers });
}

function send<T>(method: string, path: string, product: Product, body: object, isDryRun = false): Promise<T> {
  return asAdmin(withProduct(path, product, isDryRun ? { dry_run: "1" } : {}), { method, body: JSON.stringify(body) });
}

/** Keeps the token only once the service has accepted it. */
export async function signIn(offered: string): Promise<void> {
  // fetch throws on a header that it cannot encode, which would read as an outage.
  if (!/^[ -~]+$/.test(offered)) throw new ApiError(401, "unauthorized", "a token is printable ASCII");
  await asAdmin("clusters?limit=1", {}, offered);
  keepToken(offered);
}

/** As many ids in each part as one request takes. */
export function inRequests(ids: string[]): string[][] {
  const length = Math.ceil(ids.length / MOST_IDS_IN_REQUEST);
  return Array.from({ length }, (_, part) => ids.slice(part * MOST_IDS_IN_REQUEST, (part + 1) * MOST_IDS_IN_REQUEST));
}

export const getAdminFeed = (product: Product, parameters: Record<string, string>) =>
  asAdmin<Feed>(withProduct("clusters", product, parameters));

export const getAnyCluster = (id: string) => asAdmin<ClusterDetail>(`clusters/${id}`);

export const triageOne = (product: Product, id: string, fields: TriageFields, revision: number | null) =>
  send<ClusterDetail>("PATCH", `clusters/${id}`, product, { ...fields, revision: revision ?? undefined });

export const triageMany = (product: Product, ids: string[], fields: TriageFields, revisions: Record<string, number>) =>
  send<Replies["Updated"]>("PATCH", "clusters", product, { ids, ...fields, revisions });

export const undoTriage = (product: Product, change: Replies["Updated"]["change"], ids: string[]) =>
  send<Replies["Undone"]>("POST", "undo", product, { change, ids });

export const mergeClusters = (product: Product, id: string, from: string[], { isDryRun = false } = {}) =>
  send<ClusterDetail>("POST", `clusters/${id}/merge`, product, { from }, isDryRun);

export const splitCluster = (product: Product, id: string, signatures: string[]) =>
  send<ClusterDetail>("POST", `clusters/${id}/split`, product, { signatures });

export const deleteClusters = (product: Product, ids: string[], { isDryRun = false } = {}) =>
  send<Replies["Deleted"]>("POST", "delete", product, { ids }, isDryRun);

export const withdrawValue = (product: Product, value: string, { isDryRun = false } = {}) =>
  send<Replies["Withdrawn"]>("POST", "withdraw", product, { value }, isDryRun);
