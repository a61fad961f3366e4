// The admin routes, and the token that opens them.
import { withProduct, type Product } from "../product.ts";
import { slot } from "../storage.ts";
import type { ClusterDetail, Feed } from "./documents.ts";
import { ApiError, everyCluster, request } from "./request.ts";

export interface Verdict {
  status?: string;
  fixed_in?: string[];
  note: string;
  issue_url: string;
}

/** Session storage belongs to one tab and ends with it. */
const token = slot("sessionStorage", "admin-token");

function asAdmin<T>(path: string, init: RequestInit = {}, bearer = token.get()): Promise<T> {
  return request(path, { ...init, headers: { authorization: `Bearer ${bearer}`, "content-type": "application/json" } });
}

export const isSignedIn = (): boolean => token.get() !== null;
export const signOut = (): void => token.set(null);

/** Keeps the token only once the service has accepted it. */
export async function signIn(offered: string): Promise<void> {
  // fetch throws on a header that it cannot encode, which would read as an outage.
  if (!/^[ -~]+$/.test(offered)) throw new ApiError(401, "unauthorized", "a token is printable ASCII");
  await asAdmin("/v1/admin/clusters?limit=1", {}, offered);
  token.set(offered);
}

/** `notice` says why nothing is being published, if that is so. */
export async function getAllClusters(product: Product): Promise<Pick<Feed, "clusters" | "notice">> {
  let notice: string | null = null;
  const clusters = await everyCluster(async (paging) => {
    const page = await asAdmin<Feed>(withProduct("/v1/admin/clusters", product, paging));
    notice = page.notice;
    return page;
  });
  return { clusters, notice };
}

export const getAnyCluster = (id: string) => asAdmin<ClusterDetail>(`/v1/admin/clusters/${id}`);

const change = (method: string, path: string, body: object) =>
  asAdmin<ClusterDetail>(`/v1/admin/clusters/${path}`, { method, body: JSON.stringify(body) });

export const saveVerdict = (id: string, verdict: Verdict) => change("PATCH", id, verdict);
export const setHidden = (id: string, hidden: boolean) => change("PATCH", id, { hidden });
export const mergeClusters = (id: string, from: string[]) => change("POST", `${id}/merge`, { from });
export const splitCluster = (id: string, signatures: string[]) => change("POST", `${id}/split`, { signatures });

export const withdrawValue = (product: Product, value: string) =>
  asAdmin(withProduct("/v1/admin/withdraw", product), { method: "POST", body: JSON.stringify({ value }) });
