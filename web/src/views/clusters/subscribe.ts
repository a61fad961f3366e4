// How to follow a project's clusters.
import { h } from "../../dom.ts";
import { withProduct, type Product } from "../../product.ts";
import { codeBlock } from "../../ui/code-block.ts";
import { button } from "../../ui/controls.ts";
import { openDialog } from "../../ui/dialog.ts";

export function showFeedAddress(product: Product): void {
  const address = location.origin + withProduct("/v1/feed/atom.xml", product);
  openDialog("Subscribe", [
    h(
      "p",
      {},
      "Paste this address into a feed reader. It gets an entry when a cluster is published, is marked fixed, regresses or spikes.",
    ),
    codeBlock("Atom feed", address),
    h("p", { class: "hint" }, "In a browser, ", h("a", { href: address }, "the feed"), " is plain XML."),
  ]);
}

export const subscribeButton = (product: Product): HTMLElement => button("Subscribe", () => showFeedAddress(product));
