// The projects that report here, and each kind's words for the fields they share.
import type { Project, Projects } from "./api/documents.ts";
import { WITHHELD } from "./api/documents.ts";
import { request } from "./api/request.ts";

export interface Product {
  id: string;
  name: string;
  kind: Project["kind"];
  /** The number in its DSN. */
  dsnId: number | null;
  repository: string | null;
  /** The address of a line of source, with {version}, {file} and {line}. */
  sourceUrl: string | null;
  modules: string[];
  countsSessions: boolean;
  contentType: string;
  failureClass: string;
  /** What one failing record is called. */
  failure: string;
}

const WORDS = {
  failures: { contentType: "Content type", failureClass: "Failure class", failure: "failure" },
  commands: { contentType: "Command", failureClass: "Error type", failure: "failure" },
  crashes: { contentType: "Content type", failureClass: "Exception type", failure: "crash" },
};

export const FORGE = "forge";
export const VIBE_TOOLS = "vibe-tools";

function describe({ name, title, kind, id, repository, modules, sessions, source_url }: Project): Product {
  const settings = { dsnId: id, repository, modules, countsSessions: sessions, sourceUrl: source_url };
  return { id: name, name: title, kind, ...settings, ...WORDS[kind] };
}

/** Stands in until the list has loaded, or while it cannot be. */
let defaultProduct = describe({
  name: FORGE,
  title: "FORGE",
  kind: "failures",
  id: null,
  repository: null,
  modules: [],
  sessions: false,
  source_url: null,
});
let products: Product[] = [];

export async function loadProducts(): Promise<void> {
  if (products.length > 0) return;
  const { projects, default_product } = await request<Projects>("/v1/projects");
  products = projects.map(describe);
  defaultProduct = productOf(default_product);
}

export const allProducts = (): Product[] => products;
export const isDefault = (product: Product): boolean => product.id === defaultProduct.id;

export function productOf(id: string | null): Product {
  return products.find((product) => product.id === id) ?? defaultProduct;
}

export const repositoryOf = ({ repository }: Product): string | null => repository?.replace(/(\.git)?\/*$/, "") ?? null;

/** A path of the API or of this page, kept with a product. The default product goes unnamed. */
export function withProduct(path: string, product: Product, parameters: Record<string, string> = {}): string {
  const query = new URLSearchParams(isDefault(product) ? parameters : { product: product.id, ...parameters });
  return query.size > 0 ? `${path}?${query}` : path;
}

/** A crash has no content, and is counted under this type. */
const CRASH = "crash";

/** A project of crashes may send FailureRecords too. */
export function hasContentTypes(counts: object): boolean {
  return Object.keys(counts).some((type) => type !== CRASH && type !== WITHHELD);
}
