// The products that report here, and each one's words for the fields they share.

export interface Product {
  id: "forge" | "vibe-tools";
  name: string;
  contentType: string;
  failureClass: string;
  hasLanes: boolean;
}

export const FORGE: Product = {
  id: "forge",
  name: "FORGE",
  contentType: "Content type",
  failureClass: "Failure class",
  hasLanes: true,
};

export const VIBE_TOOLS: Product = {
  id: "vibe-tools",
  name: "vibe-tools",
  contentType: "Command",
  failureClass: "Error type",
  hasLanes: false,
};

export const PRODUCTS = [FORGE, VIBE_TOOLS];

export function productOf(id: string | null): Product {
  return PRODUCTS.find((product) => product.id === id) ?? FORGE;
}

/** A path of the API or of this page, kept with a product. The default product goes unnamed. */
export function withProduct(path: string, product: Product, parameters: Record<string, string> = {}): string {
  const query = new URLSearchParams(product === FORGE ? parameters : { product: product.id, ...parameters }).toString();
  return query ? `${path}?${query}` : path;
}
