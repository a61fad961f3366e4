// What surrounds every view: the sections, the product switch, the operator's notice and the feed links.
import { getSettings, getStats } from "./api/public.ts";
import { byId, fill, h } from "./dom.ts";
import {
  allProducts,
  FORGE,
  hasContentTypes,
  isDefault,
  productOf,
  VIBE_TOOLS,
  withProduct,
  type Product,
} from "./product.ts";
import { currentRoute, href, type Route } from "./route.ts";
import { select } from "./ui/controls.ts";

const SECTIONS = [
  ["/", "Overview"],
  ["/clusters", "Clusters"],
  ["/releases", "Releases"],
  ["/insights", "Insights"],
  ["/reports", "Reports"],
  ["/find", "Find my crash"],
  ["/what-we-collect", "What we collect"],
  ["/triage", "Triage"],
] as const;

/** Names longer than this in all do not fit side by side on a phone. */
const MOST_LETTERS_AS_LINKS = 24;

let hasNoticeLoaded = false;
/** By product, once asked. */
const holdings = new Map<string, { hasRecords: boolean; hasLanes: boolean }>();

const isBuiltIn = ({ id }: Product): boolean => id === FORGE || id === VIBE_TOOLS;
const sectionOf = (path: string) => SECTIONS.find(([to]) => path === to || path.startsWith(`${to}/`))?.[0];

function drawSections({ path, product }: Route): void {
  const hasInsights = product.kind !== "crashes" || holdings.get(product.id)?.hasLanes;
  const isOffered = (to: string) => (to === "/insights" ? hasInsights : to !== "/find" || product.kind === "crashes");
  const links = SECTIONS.filter(([to]) => isOffered(to)).map(([to, name]) =>
    h("a", { href: href(to, product), "aria-current": to === sectionOf(path) && "page" }, name),
  );
  fill(byId("sections"), links);
  fill(byId("brand"), `${product.name} telemetry`);
  byId("home").setAttribute("href", href("/", product));
  for (const id of ["feed", "feed-link"]) byId(id).setAttribute("href", withProduct("/v1/feed/atom.xml", product));
}

/** The two built-in products exist on every service, and are offered only where they are used. */
function drawSwitch({ path, product }: Route): void {
  const offered = allProducts().filter(
    (it) => !isBuiltIn(it) || it === product || isDefault(it) || holdings.get(it.id)?.hasRecords,
  );
  const section = sectionOf(path) ?? "/";
  const addressOf = (it: Product) =>
    href(section === (it.kind === "crashes" ? "/insights" : "/find") ? "/" : section, it);
  const links = offered.map((it) => h("a", { href: addressOf(it), "aria-current": it === product && "true" }, it.name));
  const options = offered.map(({ id, name }) => ({ id, label: name }));
  const picker =
    offered.map(({ name }) => name).join("").length <= MOST_LETTERS_AS_LINKS
      ? h("div", { class: "segmented" }, links)
      : select("Project", options, product.id, (id) => location.assign(addressOf(productOf(id))));
  fill(byId("products"), picker).hidden = offered.length < 2;
}

async function showNotice(): Promise<void> {
  if (hasNoticeLoaded) return;
  const { notice } = await getSettings();
  fill(byId("notice"), notice).hidden = !notice;
  hasNoticeLoaded = true;
}

async function learnHoldings(product: Product): Promise<void> {
  if (holdings.has(product.id)) return;
  const { records_collected, content_types } = await getStats(product);
  holdings.set(product.id, { hasRecords: records_collected > 0, hasLanes: hasContentTypes(content_types) });
}

/** Never rejects: the view reports an outage, and the next visit asks again. */
export async function updateShell(route: Route): Promise<void> {
  drawSections(route);
  const unsure = allProducts().filter((it) => (isBuiltIn(it) ? !isDefault(it) : it === route.product));
  await Promise.allSettled([showNotice(), ...unsure.map(learnHoldings)]);
  if (holdings.get(route.product.id)?.hasLanes && route.product.kind === "crashes") drawSections(currentRoute());
  drawSwitch(currentRoute());
}

export function setTitle(title: string): void {
  document.title = `${title} · ${currentRoute().product.name} telemetry`;
}

export function startShell(): void {
  // Following the link would replace the route in the hash.
  byId("skip").addEventListener("click", (event) => {
    event.preventDefault();
    byId("main").focus();
  });
}
