// The state that lives in the URL: `#/path?product=…&filter=…`.
import { productOf, withProduct, type Product } from "./product.ts";

export interface Route {
  path: string;
  product: Product;
  parameters: URLSearchParams;
}

export function currentRoute(): Route {
  const [path = "", ...query] = location.hash.slice(1).split("?");
  const parameters = new URLSearchParams(query.join("?"));
  return { path: path.replace(/\/+$/, "") || "/", product: productOf(parameters.get("product")), parameters };
}

export function href(path: string, product: Product, parameters?: Record<string, string>): string {
  return `#${withProduct(path, product, parameters)}`;
}

/** Records a change that the view has drawn itself. An empty value removes its parameter. */
export function setParameters(changes: Record<string, string>, entry: "push" | "replace" = "push"): void {
  const { path, parameters } = currentRoute();
  for (const [name, value] of Object.entries(changes)) {
    if (value) parameters.set(name, value);
    else parameters.delete(name);
  }
  const url = parameters.size > 0 ? `#${path}?${parameters}` : `#${path}`;
  if (url === location.hash) return;
  if (entry === "push") history.pushState(null, "", url);
  else history.replaceState(null, "", url);
}

/** The option that a parameter names, or else the first. */
export function chosen<T extends { id: string }>(options: readonly [T, ...T[]], id: string | null): T {
  return options.find((option) => option.id === id) ?? options[0];
}
