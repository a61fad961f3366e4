// The rows of one page of a list: which has the focus, and which are ticked.
import type { Cluster } from "../../api/documents.ts";
import { fill, h, type Child } from "../../dom.ts";
import type { Shortcut } from "../../keys.ts";
import type { Place } from "./place.ts";
import type { Selection } from "./selection.ts";

export class Rows {
  readonly element = h("div", { class: "stack" });
  clusters: Cluster[] = [];
  readonly #selection: Selection;
  /** The row that had the focus last. */
  #index: number | undefined;

  constructor(selection: Selection, onOpen: (place: Place) => void) {
    this.#selection = selection;
    selection.addEventListener("change", () => this.#showTicks());
    this.element.addEventListener("focusin", ({ target }) => (this.#index = this.#indexOf(target) ?? this.#index));
    this.element.addEventListener("click", ({ target }) => {
      const index = this.#indexOf(target);
      const [row, cluster] = [this.#elements[index ?? -1], this.clusters[index ?? -1]];
      if (index === undefined || !row || !cluster || !(target instanceof HTMLAnchorElement)) return;
      onOpen({ id: cluster.cluster_id, index, top: row.getBoundingClientRect().top, selected: selection.targets.ids });
    });
  }

  get #elements(): HTMLElement[] {
    return [...this.element.querySelectorAll<HTMLElement>("tbody tr")];
  }

  #indexOf(target: EventTarget | null): number | undefined {
    return target instanceof Element ? target.closest<HTMLTableRowElement>("tbody tr")?.sectionRowIndex : undefined;
  }

  get focused(): Cluster | undefined {
    if (!this.element.contains(document.activeElement)) return undefined;
    return this.clusters[this.#indexOf(document.activeElement) ?? -1];
  }

  readonly checkbox = (cluster: Cluster): Child => {
    const box = h("input", { type: "checkbox", "aria-label": `Select ${cluster.title}` });
    box.addEventListener("click", ({ shiftKey }) => this.#selection.toggle(cluster, shiftKey ? this.clusters : []));
    return box;
  };

  #showTicks(): void {
    for (const [index, box] of this.element.querySelectorAll("input").entries()) {
      const cluster = this.clusters[index];
      box.checked = cluster !== undefined && this.#selection.has(cluster);
    }
  }

  /** Whatever had the focus keeps it: a heading, a cluster, or else the row that took its place. */
  show(clusters: Cluster[], content: Child): void {
    const [heading, focused] = [this.element.querySelector<HTMLElement>("[data-sort]:focus"), this.focused];
    this.clusters = clusters;
    fill(this.element, content);
    this.#selection.update(clusters);
    if (heading) this.element.querySelector<HTMLElement>(`[data-sort="${heading.dataset.sort}"]`)?.focus();
    if (focused) this.focus(this.#find(focused.cluster_id) ?? this.#index, { preventScroll: true });
  }

  #find(id: string): number | undefined {
    const index = this.clusters.findIndex((it) => it.cluster_id === id);
    return index < 0 ? undefined : index;
  }

  focus(index = this.#index ?? 0, options?: FocusOptions): HTMLElement | undefined {
    const row = this.#elements[Math.max(0, Math.min(index, this.clusters.length - 1))];
    row?.querySelector("a")?.focus(options);
    return row;
  }

  resume({ id, index, top }: Place): boolean {
    const row = this.focus(this.#find(id) ?? index, { preventScroll: true });
    if (row) scrollBy(0, row.getBoundingClientRect().top - top);
    return row !== undefined;
  }

  #move(step: number): void {
    this.focus(this.focused && this.#index !== undefined ? this.#index + step : this.#index, {
      preventScroll: true,
    })?.scrollIntoView({ block: "nearest" });
  }

  #extend(step: number): void {
    const from = this.focused;
    this.#move(step);
    this.#selection.set(
      [from, this.focused].filter((row) => row !== undefined),
      true,
    );
  }

  get movingKeys(): Shortcut[] {
    return [
      { keys: ["j"], does: "Next row", run: () => this.#move(1) },
      { keys: ["k"], does: "Previous row", run: () => this.#move(-1) },
      {
        keys: ["o"],
        does: "Open the row",
        run: () => this.focused && this.focus()?.querySelector("a")?.click(),
      },
    ];
  }

  get selectingKeys(): Shortcut[] {
    const toggle = (page: Cluster[]) => this.focused && this.#selection.toggle(this.focused, page);
    return [
      { keys: ["x"], does: "Select the row", run: () => toggle([]) },
      { keys: ["X"], does: "Select up to this row", run: () => toggle(this.clusters) },
      { keys: ["J"], does: "Select downwards", run: () => this.#extend(1) },
      { keys: ["K"], does: "Select upwards", run: () => this.#extend(-1) },
    ];
  }
}
