// The controls above a list of clusters.
import { STATUSES, UNREPORTED, WITHHELD, type Cluster } from "../../api/documents.ts";
import { fill, h, type Child } from "../../dom.ts";
import { count } from "../../format.ts";
import type { Product } from "../../product.ts";
import { segmented, select } from "../../ui/controls.ts";
import { STATUS_NAMES } from "../../ui/status.ts";
import {
  reversed,
  sortParameters,
  sortsOf,
  VISIBILITIES,
  withoutEmpty,
  type Filter,
  type Query,
  type Section,
} from "./query.ts";

interface Tab {
  id: string;
  label: string;
  filter: Filter;
}

const STATUS_TABS: Tab[] = [
  { id: "", label: "All", filter: { status: "" } },
  ...STATUSES.map((status) => ({ id: status, label: STATUS_NAMES[status], filter: { status } })),
];

/** The values that the project is known to have, to offer beside those in the rows. */
export interface Choices {
  versions: string[];
  contentTypes: string[];
}

interface Setup {
  product: Product;
  section: Section;
  choices: Choices;
  search: HTMLElement;
  onChange(changes: Filter): void;
}

const isNamed = (value: string): boolean => value !== WITHHELD && value !== UNREPORTED;
const byNumbers = new Intl.Collator("en", { numeric: true }).compare;

export class Filters {
  readonly element: HTMLElement;
  readonly #setup: Setup;
  readonly #versions: Set<string>;
  readonly #contentTypes: Set<string>;
  readonly #counts = new Map<Tab, HTMLElement>();
  readonly #pickers = new Map<string, HTMLSelectElement>();

  constructor(setup: Setup, { filter }: Query) {
    this.#setup = setup;
    this.#versions = new Set(setup.choices.versions);
    this.#contentTypes = new Set(setup.choices.contentTypes);
    const { product, section, search, onChange } = setup;
    const picker = (name: string, label: string, onPick = (value: string) => onChange({ [name]: value })) => {
      const element = select(label, [], "", onPick);
      this.#pickers.set(name, element);
      return element;
    };
    this.element = h(
      "div",
      { class: "filters", role: "search" },
      this.#tabs("Status", STATUS_TABS, filter),
      section === "/triage" && this.#tabs("Visibility", VISIBILITIES, filter),
      h(
        "div",
        { class: "pickers" },
        search,
        picker("new_in", "New in"),
        picker("version", "Sent from"),
        picker("content_type", product.contentType),
        picker("sort", "Order", (changes) => onChange(Object.fromEntries(new URLSearchParams(changes)))),
      ),
    );
  }

  #tabs(name: string, tabs: readonly Tab[], current: Filter): HTMLElement {
    const isPicked = (tab: Tab) => Object.entries(tab.filter).every(([key, value]) => (current[key] ?? "") === value);
    const options = tabs.map((tab) => {
      const size = h("span", { class: "count" });
      this.#counts.set(tab, size);
      return { ...tab, label: [`${tab.label} `, size] as Child };
    });
    return segmented(name, options, tabs.find(isPicked)?.id ?? "", (tab) => this.#setup.onChange(tab.filter));
  }

  #offer(name: string, options: [value: string, label: string][], picked: string): void {
    const element = this.#pickers.get(name);
    if (!element) return;
    const option = ([value, label]: [string, string]) => h("option", { value, selected: value === picked }, label);
    fill(element, options.map(option)).hidden = options.length < 2;
  }

  show({ filter, sort, order }: Query, rows: Cluster[]): void {
    for (const row of rows) {
      for (const version of Object.keys(row.forge_version_counts)) this.#versions.add(version);
      if (row.kind === "crash") continue;
      for (const type of Object.keys(row.content_type_distribution)) this.#contentTypes.add(type);
    }
    const offerValues = (name: string, any: string, values: string[], prefix = "") => {
      const picked = filter[name] ?? "";
      const all = [...new Set([...values.filter(isNamed), picked])].filter(Boolean);
      this.#offer(name, [["", any], ...all.map((it): [string, string] => [it, prefix + it])], picked);
    };
    const versions = [...this.#versions].sort(byNumbers).reverse();
    offerValues("new_in", "New or old", versions, "New in ");
    offerValues("version", "Any version", versions, "Sent from ");
    offerValues("content_type", `Any ${this.#setup.product.contentType.toLowerCase()}`, [...this.#contentTypes].sort());

    const valueOf = (...choice: Parameters<typeof sortParameters>) =>
      `${new URLSearchParams(sortParameters(...choice))}`;
    const orders = sortsOf(this.#setup.section).flatMap((it) =>
      [it.order, reversed(it.order)].map((way): [string, string] => [valueOf(it, way), it.labels[way]]),
    );
    this.#offer("sort", orders, valueOf(sort, order));
  }

  /** Gives each tab the number of clusters that it would show. One at a time, so that a newer query can stop it. */
  async showCounts(filter: Filter, totalOf: (filter: Filter) => Promise<number | undefined>): Promise<void> {
    for (const size of this.#counts.values()) size.classList.add("stale");
    for (const [tab, size] of this.#counts) {
      const total = await totalOf(withoutEmpty({ ...filter, ...tab.filter }));
      if (total === undefined) return;
      fill(size, count(total)).classList.remove("stale");
    }
  }
}
