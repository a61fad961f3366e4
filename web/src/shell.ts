// What surrounds every view: the sections, the product switch, the operator's notice and the feed links.
import { getSettings, getStats } from "./api/public.ts";
import { byId, fill, h } from "./dom.ts";
import { FORGE, PRODUCTS, VIBE_TOOLS, withProduct } from "./product.ts";
import { currentRoute, href, type Route } from "./route.ts";

const SECTIONS = [
  ["/", "Overview"],
  ["/clusters", "Clusters"],
  ["/insights", "Insights"],
  ["/reports", "Reports"],
  ["/what-we-collect", "What we collect"],
  ["/triage", "Triage"],
] as const;

let hasNoticeLoaded = false;
let hasSecondProduct: boolean | undefined;

function drawNavigation({ path, product }: Route): void {
  const section = SECTIONS.find(([prefix]) => path === prefix || path.startsWith(`${prefix}/`))?.[0];
  fill(
    byId("sections"),
    SECTIONS.map(([to, name]) => h("a", { href: href(to, product), "aria-current": to === section && "page" }, name)),
  );
  fill(
    byId("products"),
    PRODUCTS.map((it) => h("a", { href: href(section ?? "/", it), "aria-current": it === product && "true" }, it.name)),
  );
  for (const id of ["feed", "feed-link"]) byId(id).setAttribute("href", withProduct("/v1/feed/atom.xml", product));
}

async function showNotice(): Promise<void> {
  if (hasNoticeLoaded) return;
  const { notice } = await getSettings();
  fill(byId("notice"), notice).hidden = !notice;
  hasNoticeLoaded = true;
}

async function findSecondProduct(): Promise<void> {
  hasSecondProduct ??= (await getStats(VIBE_TOOLS)).records_collected > 0;
}

/** Never rejects: the view reports an outage, and the next visit asks again. */
export async function updateShell(route: Route): Promise<void> {
  drawNavigation(route);
  await Promise.allSettled([showNotice(), findSecondProduct()]);
  byId("products").hidden = !hasSecondProduct && currentRoute().product === FORGE;
}

export function startShell(): void {
  // Following the link would replace the route in the hash.
  byId("skip").addEventListener("click", (event) => {
    event.preventDefault();
    byId("main").focus();
  });
}
