// Erasing one value from a project.
import { withdrawValue } from "../../api/admin.ts";
import { UNREPORTED, WITHHELD, type Cluster } from "../../api/documents.ts";
import { getFeed, getStats } from "../../api/public.ts";
import { hasStatus } from "../../api/request.ts";
import { h, type Child } from "../../dom.ts";
import { count } from "../../format.ts";
import type { Product } from "../../product.ts";
import { currentRoute, setParameters } from "../../route.ts";
import { button } from "../../ui/controls.ts";
import { actionForm, field, InputProblem } from "../../ui/form.ts";
import { card, warning } from "../../ui/layout.ts";
import { showToast } from "../../ui/toast.ts";
import { refreshView, reloadView } from "../../view.ts";
import { openPreview } from "./preview.ts";

const MOST_OFFERS = 3;

const places = (matched: number): string =>
  matched === 1 ? "1 cluster or total" : `${count(matched)} clusters and totals`;

/** The value may be in the list's search or filters, and so in the address. */
async function redrawWithout(value: string): Promise<void> {
  const holding = [...currentRoute().parameters].filter(
    ([name, text]) => name !== "product" && text.toLowerCase().includes(value.toLowerCase()),
  );
  if (holding.length === 0 && currentRoute().path !== "/triage") return refreshView();
  setParameters(Object.fromEntries(holding.map(([name]) => [name, ""])), "replace");
  reloadView();
}

async function withdraw(product: Product, value: string): Promise<void> {
  const { matched } = await withdrawValue(product, value);
  await redrawWithout(value);
  showToast(
    matched > 0
      ? `Withdrawn from ${places(matched)} of ${product.name}. Its records now count under “other”.`
      : `Nothing in ${product.name} held that value. It will be kept out from now on.`,
  );
}

function confirmWithdrawal(product: Product, value: string, onDone?: () => void): void {
  openPreview("Withdraw a value", async () => {
    const { matched } = await withdrawValue(product, value, { isDryRun: true });
    const finding =
      matched > 0
        ? ` is in ${places(matched)} of ${product.name}. It will be erased there, and count as “other” whenever it is sent again.`
        : ` matches nothing in ${product.name}. Only a whole value matches, so check its spelling and the project. Withdrawing it now only keeps it out in future.`;
    return {
      text: [h("p", {}, h("code", {}, value), finding), warning("This cannot be undone.")],
      label: matched > 0 ? "Withdraw for good" : "Keep it out anyway",
      isFinal: true,
      act: () => withdraw(product, value).then(onDone),
    };
  });
}

export function withdrawCard(product: Product): HTMLElement {
  const input = h("input", { id: "withdrawn-value", autocomplete: "off" });
  const form = actionForm(
    field("Value to withdraw", input, "One whole label, version, type or frame, as it is shown."),
    {
      label: "Preview withdrawal",
      async act() {
        const value = input.value.trim();
        await withdrawValue(product, value, { isDryRun: true }).catch((error) => {
          throw hasStatus(error, 400)
            ? new InputProblem("Give one name as it is shown, without spaces.", input)
            : error;
        });
        confirmWithdrawal(product, value, () => form.reset());
      },
    },
  );
  const hint = `Erases it from everything stored for ${product.name}, now and whenever it is sent again.`;
  return card({ title: "Withdraw a value", hint }, form);
}

/** The types of these clusters that the Overview names although no public cluster has them. */
async function typesLeftInPublic(product: Product, clusters: Cluster[]): Promise<string[]> {
  const stats = await getStats(product);
  const types = clusters.flatMap((it) => [
    ...Object.keys(it.failure_class_distribution).filter((type) => Object.hasOwn(stats.failure_classes, type)),
    ...(it.kind === "crash" ? [] : Object.keys(it.content_type_distribution)).filter((type) =>
      Object.hasOwn(stats.content_types, type),
    ),
  ]);
  const left: string[] = [];
  for (const type of [...new Set(types)].filter((it) => it !== WITHHELD && it !== UNREPORTED).slice(0, MOST_OFFERS)) {
    const { clusters: others } = await getFeed(product, { q: type, limit: String(MOST_OFFERS + 1) });
    // The public feed may be cached, and still list what was just hidden.
    if (others.every((other) => clusters.some((it) => it.cluster_id === other.cluster_id))) left.push(type);
  }
  return left;
}

/** For clusters that were hidden or deleted. Never rejects: it is only an offer. */
export async function withdrawalOffer(product: Product, clusters: Cluster[]): Promise<Child> {
  const types = await typesLeftInPublic(product, clusters).catch(() => []);
  return types.map((type) =>
    h(
      "div",
      { class: "offer" },
      h("p", {}, "The Overview still names ", h("code", {}, type), "."),
      button("Withdraw it…", () => confirmWithdrawal(product, type)),
    ),
  );
}
