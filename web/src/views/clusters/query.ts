// Which clusters a list shows, and in what order. The page's URL has the parameters that the feed takes.
import { STATUSES } from "../../api/documents.ts";
import { chosen } from "../../route.ts";

/** The section whose pages the rows lead to. */
export type Section = "/clusters" | "/triage";
export type Filter = Record<string, string>;
export type Order = "asc" | "desc";

export interface Sort {
  id: string;
  /** The order that people expect first. */
  order: Order;
  labels: Record<Order, string>;
}

const SORTS: [Sort, ...Sort[]] = [
  { id: "score", order: "desc", labels: { desc: "Most urgent", asc: "Least urgent" } },
  { id: "records", order: "desc", labels: { desc: "Most records", asc: "Fewest records" } },
  { id: "recent", order: "desc", labels: { desc: "Busiest in 7 days", asc: "Quietest in 7 days" } },
  { id: "first_seen", order: "desc", labels: { desc: "Newest", asc: "Oldest" } },
  { id: "last_seen", order: "desc", labels: { desc: "Seen most recently", asc: "Silent longest" } },
  { id: "version", order: "desc", labels: { desc: "Highest first version", asc: "Lowest first version" } },
  { id: "title", order: "asc", labels: { asc: "Title, A to Z", desc: "Title, Z to A" } },
  { id: "status", order: "asc", labels: { asc: "Status", desc: "Status, reversed" } },
];
const BY_SOURCES: Sort = { id: "sources", order: "desc", labels: { desc: "Most sources", asc: "Fewest sources" } };

export const sortsOf = (section: Section): [Sort, ...Sort[]] =>
  section === "/triage" ? [...SORTS, BY_SOURCES] : SORTS;

export const reversed = (order: Order): Order => (order === "asc" ? "desc" : "asc");

export const ONLY_PUBLIC = { published: "1", hidden: "0" };
export const VISIBILITIES = [
  { id: "", label: "Any", filter: { published: "", hidden: "" } },
  { id: "public", label: "Public", filter: ONLY_PUBLIC },
  { id: "unpublished", label: "Unpublished", filter: { published: "0", hidden: "0" } },
  { id: "hidden", label: "Hidden", filter: { published: "", hidden: "1" } },
] as const;

/** Enough that the clusters of a bad release are on one page. */
export const PAGE_SIZE = 200;

export interface Query {
  filter: Filter;
  sort: Sort;
  order: Order;
  /** From 1. */
  page: number;
}

export const withoutEmpty = (filter: Filter): Filter =>
  Object.fromEntries(Object.entries(filter).filter(([, value]) => value));

/** A value that means nothing here is ignored. */
export function readQuery(parameters: URLSearchParams, section: Section): Query {
  const text = (name: string) => parameters.get(name)?.trim() ?? "";
  const oneOf = <T extends string>(name: string, values: readonly T[]) => values.find((it) => it === text(name));
  const flag = (name: string) => (section === "/triage" && oneOf(name, ["0", "1"])) || "";
  // Bookmarks may have earlier names: one for a filter, and two for orders.
  const filter = withoutEmpty({
    status: oneOf("status", STATUSES) ?? "",
    ...Object.fromEntries(["q", "version", "new_in", "content_type"].map((name) => [name, text(name)])),
    published: flag("published"),
    hidden: flag("hidden"),
    ...(section === "/triage" && text("status") === "unpublished" && { published: "0", hidden: "0" }),
  });
  const sort = chosen(sortsOf(section), text("sort").replace("newest", "first_seen").replace("week", "recent"));
  const page = /^[1-9]\d{0,2}$/.test(text("page")) ? Number(text("page")) : 1;
  return { filter, sort, order: oneOf("order", ["asc", "desc"]) ?? sort.order, page };
}

/** The changes to the URL that sort a list. Defaults go unnamed. */
export function sortParameters(sort: Sort, order: Order): Filter {
  return { sort: sort === SORTS[0] ? "" : sort.id, order: order === sort.order ? "" : order };
}

export function feedParameters({ filter, sort, order, page }: Query): Filter {
  return { ...filter, sort: sort.id, order, limit: String(PAGE_SIZE), offset: String((page - 1) * PAGE_SIZE) };
}
