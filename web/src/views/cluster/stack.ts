// Where a crash happens: its stack, file and line, linked to the source of each release.
import type { ClusterDetail } from "../../api/documents.ts";
import { h, type Child } from "../../dom.ts";
import { productOf, repositoryOf, type Product } from "../../product.ts";
import { copyButton } from "../../ui/code-block.ts";
import { outsideLink } from "../../ui/controls.ts";
import { card } from "../../ui/layout.ts";

export interface Line {
  version: string;
  file: string;
  line: number;
  url: string | null;
}

const MOST_OTHER_LINES = 8;

function sourceUrl(product: Product, version: string, file: string, line: number): string | null {
  const repository = repositoryOf(product);
  const isKnownHost = repository !== null && /^https:\/\/(www\.)?(github|gitlab)\./.test(repository);
  const template = product.sourceUrl ?? (isKnownHost ? `${repository}/blob/v{version}/{file}#L{line}` : null);
  const parts = file.split("/");
  // A sender chose the file, and must not lead the link out of the repository.
  if (template === null || parts.includes("..") || !/^\d/.test(version)) return null;
  return template
    .replaceAll("{version}", encodeURIComponent(version))
    .replaceAll("{file}", parts.map(encodeURIComponent).join("/"))
    .replaceAll("{line}", String(line));
}

/** The crash's line in each release, highest release first. */
export function linesOf({ site, versions, product }: ClusterDetail): Line[] {
  const file = site?.file;
  if (!file) return [];
  const rank = (version: string) => versions.findIndex((it) => it.version === version);
  return Object.entries(site.lines)
    .sort(([a], [b]) => rank(b) - rank(a))
    .map(([version, line]) => ({ version, file, line, url: sourceUrl(productOf(product), version, file, line) }));
}

export function stackText(cluster: ClusterDetail): string {
  const [newest] = linesOf(cluster);
  const place = newest ? `${newest.file}:${newest.line} in ${newest.version}` : cluster.site?.file;
  const frames = cluster.frames.map((frame, index) => `  in ${frame}${index === 0 && place ? ` (${place})` : ""}`);
  return [cluster.exception_type ?? "Exception", ...frames].join("\n");
}

function siteOf(cluster: ClusterDetail): Child {
  const [newest, ...older] = linesOf(cluster);
  const link = ({ url }: Line, text: string) => outsideLink(url, text) ?? text;
  if (!newest) return cluster.site?.file && h("p", { class: "site" }, h("code", {}, cluster.site.file));
  const others = older
    .slice(0, MOST_OTHER_LINES)
    .map((it, index) => [index > 0 && ", ", link(it, `line ${it.line}`), ` in ${it.version}`]);
  return [
    h("p", { class: "site" }, h("code", {}, link(newest, `${newest.file}:${newest.line}`)), ` in ${newest.version}`),
    others.length > 0 && h("p", { class: "site hint" }, "Earlier: ", others),
  ];
}

export function stackCard(cluster: ClusterDetail): Child {
  if (cluster.kind !== "crash") return null;
  const { frames, exception_type } = cluster;
  const hint =
    frames.length > 0
      ? "The project's own frames, innermost first"
      : "No frame is both the project's own and sent by enough sources";
  const frame = (name: string, index: number) => h("li", {}, h("code", {}, name), index === 0 && siteOf(cluster));
  return card(
    { title: "Stack", hint },
    h(
      "div",
      { class: "thrown" },
      h("code", { class: "headline" }, exception_type ?? "Exception"),
      copyButton("Stack", stackText(cluster)),
    ),
    frames.length > 0 ? h("ol", { class: "frames" }, frames.map(frame)) : siteOf(cluster),
  );
}
