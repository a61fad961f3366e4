// The clusters that are ticked in a list, on any of its pages.
import type { Cluster } from "../../api/documents.ts";

/** Clusters to act on. `rows` are those of them that the maintainer has had on screen. */
export interface Targets {
  ids: string[];
  rows: Cluster[];
}

export const targetsOf = (...rows: Cluster[]): Targets => ({ ids: rows.map((it) => it.cluster_id), rows });

export class Selection extends EventTarget {
  readonly #chosen = new Map<string, Cluster | undefined>();
  /** Where a range starts. */
  #anchor: string | undefined;

  get size(): number {
    return this.#chosen.size;
  }

  get targets(): Targets {
    return { ids: [...this.#chosen.keys()], rows: [...this.#chosen.values()].filter((row) => row !== undefined) };
  }

  has(row: Cluster): boolean {
    return this.#chosen.has(row.cluster_id);
  }

  set(rows: Cluster[], isChosen: boolean): void {
    for (const row of rows) {
      if (isChosen) this.#chosen.set(row.cluster_id, row);
      else this.#chosen.delete(row.cluster_id);
    }
    this.dispatchEvent(new Event("change"));
  }

  /** With `page`, the rows between this one and the one toggled before it follow. */
  toggle(row: Cluster, page: Cluster[] = []): void {
    const ends = [page.findIndex((it) => it.cluster_id === this.#anchor), page.indexOf(row)];
    this.#anchor = row.cluster_id;
    this.set(ends.includes(-1) ? [row] : page.slice(Math.min(...ends), Math.max(...ends) + 1), !this.has(row));
  }

  /** Chooses exactly these, and takes what is known of them from `page`. */
  replace(ids: string[], page: Cluster[] = []): void {
    this.#chosen.clear();
    for (const id of ids) this.#chosen.set(id, undefined);
    this.update(page);
  }

  update(page: Cluster[]): void {
    this.set(
      page.filter((row) => this.has(row)),
      true,
    );
  }

  clear(): void {
    this.#anchor = undefined;
    this.replace([]);
  }
}
