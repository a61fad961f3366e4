// A list of clusters. The service filters, sorts and pages it, and the URL says how.
import type { Feed, Stats } from "../../api/documents.ts";
import { getReleases, getSettings, getStats } from "../../api/public.ts";
import { hasStatus } from "../../api/request.ts";
import { fill, h, type Child } from "../../dom.ts";
import { count, plural } from "../../format.ts";
import type { Shortcut } from "../../keys.ts";
import { FULL_ID_LENGTH, readClusterIds } from "../../pasted.ts";
import { hasContentTypes, type Product } from "../../product.ts";
import { currentRoute, href, setParameters, type Route } from "../../route.ts";
import { button } from "../../ui/controls.ts";
import { emptyState, reasonFor } from "../../ui/states.ts";
import { Filters, type Choices } from "./filters.ts";
import { leaveList, takePlace } from "./place.ts";
import { feedParameters, PAGE_SIZE, readQuery, type Filter, type Query, type Section } from "./query.ts";
import { Rows } from "./rows.ts";
import { searchBox } from "./search-box.ts";
import { Selection } from "./selection.ts";
import { clusterTable } from "./table.ts";

export interface Source {
  section: Section;
  getFeed(product: Product, parameters: Filter): Promise<Feed>;
}

const NOTHING: Feed = { clusters: [], total: 0, next: null, notice: null, ids: [] };

const keyOf = (filter: Filter): string => JSON.stringify(Object.entries(filter).sort());
const pagesIn = ({ total }: Feed): number => Math.max(1, Math.ceil(total / PAGE_SIZE));

/** A filter that the service cannot read, such as a mistyped version, matches nothing. */
function getPage({ getFeed }: Source, product: Product, query: Query): Promise<Feed> {
  return getFeed(product, feedParameters(query)).catch((error) =>
    hasStatus(error, 400) ? NOTHING : Promise.reject(error),
  );
}

interface Loaded {
  query: Query;
  feed: Feed;
  stats: Stats;
  choices: Choices;
  minSources: number;
}

export class ClusterList {
  readonly product: Product;
  readonly stats: Stats;
  readonly selection = new Selection();
  readonly rows: Rows;
  /** What is on screen. */
  query: Query;
  feed: Feed;
  readonly #source: Source;
  readonly #minSources: number;
  readonly #search: HTMLInputElement;
  readonly #filters: Filters;
  readonly #pager = h("div", { class: "actions" });
  readonly #tally = h("p", { class: "hint", role: "status" });
  /** By filter, until the data changes. */
  readonly #totals = new Map<string, number>();
  #latestLoad = 0;

  static async load({ product, parameters }: Route, source: Source): Promise<ClusterList> {
    const query = readQuery(parameters, source.section);
    const [feed, stats, { releases }, settings] = await Promise.all([
      getPage(source, product, query),
      getStats(product),
      getReleases(product),
      getSettings(),
    ]);
    const choices = {
      versions: releases.map(({ version }) => version),
      contentTypes: hasContentTypes(stats.content_types) ? Object.keys(stats.content_types) : [],
    };
    return new ClusterList(product, source, { query, feed, stats, choices, minSources: settings.min_sources });
  }

  private constructor(product: Product, source: Source, { query, feed, stats, choices, minSources }: Loaded) {
    this.product = product;
    this.stats = stats;
    this.query = query;
    this.feed = feed;
    this.#source = source;
    this.#minSources = minSources;
    const { section } = source;
    this.rows = new Rows(this.selection, (place) =>
      leaveList(
        section,
        product,
        this.feed.clusters.map((it) => it.cluster_id),
        place,
      ),
    );
    this.#search = searchBox(product, query.filter.q ?? "", {
      // One history entry for each letter would bury the Back button.
      onSearch: (q) => this.#change({ q }, "replace"),
      onLeave: () => this.rows.focus(0),
    });
    const onChange = (changes: Filter) => void this.#change(changes);
    this.#filters = new Filters({ product, section, choices, search: this.#search, onChange }, query);
    this.#draw();
  }

  /** Whether there is no cluster at all, as opposed to none that matches. */
  get isEmpty(): boolean {
    return this.feed.total === 0 && Object.keys(this.query.filter).length === 0;
  }

  /** `toolbar` goes above the rows. */
  content(toolbar?: Child): Child {
    const footer = h("div", { class: "list-footer" }, this.#tally, this.#pager);
    return [this.#filters.element, h("div", { class: "card list" }, toolbar, this.rows.element, footer)];
  }

  get shortcuts(): Shortcut[] {
    return [
      { keys: ["/"], does: "Search", run: () => (this.#search.focus(), this.#search.select()) },
      ...this.rows.movingKeys,
      { keys: ["n"], does: "Next page", run: () => this.#turn(1) },
      { keys: ["p"], does: "Previous page", run: () => this.#turn(-1) },
    ];
  }

  readonly resume = (): boolean => {
    const place = takePlace();
    if (place) this.selection.replace(place.selected, this.feed.clusters);
    return place !== undefined && this.rows.resume(place);
  };

  readonly refresh = (): Promise<void> => {
    this.#totals.clear();
    return this.#load();
  };

  /** The ids of every match, on all pages. */
  async matchingIds(): Promise<string[]> {
    const { filter, sort, order } = this.query;
    return (await this.#source.getFeed(this.product, { ...filter, sort: sort.id, order, ids: "1" })).ids ?? [];
  }

  #change(changes: Filter, entry?: "push" | "replace"): Promise<void> {
    setParameters({ page: "", ...changes }, entry);
    return this.#load();
  }

  async #turn(step: number): Promise<void> {
    const page = Math.min(this.query.page + step, pagesIn(this.feed));
    if (page < 1 || page === this.query.page) return;
    await this.#change({ page: page > 1 ? String(page) : "" });
    this.rows.focus(0);
  }

  async #load(): Promise<void> {
    const load = ++this.#latestLoad;
    const query = readQuery(currentRoute().parameters, this.#source.section);
    this.rows.element.ariaBusy = "true";
    const outcome = await getPage(this.#source, this.product, query).then(
      (feed) => ({ feed, problem: undefined }),
      (error) => ({ feed: NOTHING, problem: reasonFor(error) }),
    );
    if (load !== this.#latestLoad || !this.rows.element.isConnected) return;
    // What is ticked must be among what the filter shows.
    if (keyOf(query.filter) !== keyOf(this.query.filter)) this.selection.clear();
    [this.query, this.feed] = [query, outcome.feed];
    this.#draw(outcome.problem);
    // A change can empty the last page.
    if (this.feed.total > 0 && query.page > pagesIn(this.feed)) await this.#turn(0);
  }

  #noRows(problem?: string): Child {
    const { section } = this.#source;
    if (problem)
      return emptyState("The list could not be loaded", `Reason: ${problem}.`, button("Try again", this.refresh));
    if (this.feed.total > 0)
      return emptyState(
        "There is no such page",
        null,
        button("Last page", () => this.#turn(0)),
      );
    const id = readClusterIds(this.query.filter.q ?? "").find(({ length }) => length === FULL_ID_LENGTH);
    const actions = h(
      "div",
      { class: "actions" },
      h("a", { class: "button", href: href(section, this.product) }, "Clear filters"),
      // The id of a merged cluster is in no list, and still leads somewhere.
      id && h("a", { class: "button", href: href(`${section}/${id}`, this.product) }, `Open ${id}`),
    );
    return emptyState(
      "No cluster matches",
      "Try fewer words or filters.",
      Object.keys(this.query.filter).length > 0 && actions,
    );
  }

  #draw(problem?: string): void {
    const { query, feed } = this;
    const { section } = this.#source;
    const extras = {
      sorting: { query, onSort: (changes: Filter) => void this.#change(changes) },
      ...(section === "/triage" && { checkbox: this.rows.checkbox, minSources: this.#minSources }),
    };
    const { length } = feed.clusters;
    this.rows.show(feed.clusters, length > 0 ? clusterTable(feed.clusters, section, extras) : this.#noRows(problem));
    this.rows.element.ariaBusy = "false";
    this.#filters.show(query, feed.clusters);

    const skipped = (query.page - 1) * PAGE_SIZE;
    const range = length < feed.total ? `${count(skipped + 1)} to ${count(skipped + length)} of ` : "";
    this.#tally.textContent = length > 0 ? range + plural(feed.total, "cluster") : "";
    fill(
      this.#pager,
      query.page > 1 && button("Previous page", () => this.#turn(-1)),
      query.page < pagesIn(feed) && button("Next page", () => this.#turn(1)),
    );
    if (feed !== NOTHING) this.#totals.set(keyOf(query.filter), feed.total);
    const load = this.#latestLoad;
    void this.#filters.showCounts(query.filter, (filter) => this.#totalOf(filter, load));
  }

  /** Undefined if it cannot be had, or the list has moved on. */
  async #totalOf(filter: Filter, load: number): Promise<number | undefined> {
    const ask = () =>
      this.#source.getFeed(this.product, { ...filter, limit: "1" }).then(
        ({ total }) => total,
        () => undefined,
      );
    const total = this.#totals.get(keyOf(filter)) ?? (await ask());
    if (total === undefined || load !== this.#latestLoad) return undefined;
    this.#totals.set(keyOf(filter), total);
    return total;
  }
}
