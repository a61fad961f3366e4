// Reads what people paste into a field: versions in prose, a cluster's address or short id, an error message.

const VERSION = /(?<![\w.#])v?(\d{4}-\d\d-\d\d|(?:\d+!)?\d+(?:\.\d+)+[\w.+-]*)/gi;
const CLUSTER_ADDRESS = /\/(?:clusters|triage)\/([0-9a-f]{12})\b/i;
const ID_OR_ITS_START = /^#?([0-9a-f]{4,12})$/i;
/** `KeyError: …`, `Uncaught TypeError [ERR_X]: …` or `Caused by: java.io.IOException: …`. */
const ERROR_LINE =
  /(?:^(?:\w+(?:\.|::|\\))*([A-Z]\w+|panic)|\b(\w*(?:Error|Exception)))(?: \[(\w+)\])?:(?=\s|$)( E[A-Z]+\b)?/m;

export const FULL_ID_LENGTH = 12;

const wordsOf = (text: string): string[] => text.split(/[\s,;]+/).filter(Boolean);

/** "Fixed in 1.9.5 and mycli@v2.1.0 (see #12)" has two. A number without a dot counts only when it stands alone. */
export function readVersions(text: string): string[] {
  const alone = /^\s*v?(\d+)\s*$/i.exec(text)?.[1];
  if (alone) return [alone];
  return [...new Set(Array.from(text.matchAll(VERSION), ([, version = ""]) => version.replace(/[._+-]+$/, "")))];
}

/** The ids, whole or short, in a list of ids, addresses or titles that end in `#id`. */
export function readClusterIds(text: string): string[] {
  const idOf = (word: string) =>
    (CLUSTER_ADDRESS.exec(word) ?? ID_OR_ITS_START.exec(word.replace(/^[(<"'`]+|[)>"'`.]+$/g, "")))?.[1];
  return [...new Set(wordsOf(text).flatMap((word) => idOf(word)?.toLowerCase() ?? []))];
}

/** What to search for. An error's message is left out: no cluster holds one, and it may be private. */
export function readSearch(text: string): string {
  const id = CLUSTER_ADDRESS.exec(text)?.[1];
  if (id) return id.toLowerCase();
  const [, leading, later, code, systemCode] = ERROR_LINE.exec(text.trim()) ?? [];
  const type = leading ?? later;
  if (type) return type === "Error" ? (code ?? systemCode?.trim() ?? type) : type;
  return text
    .trim()
    .split(/\s+/)
    .map((word) => word.replace(/^#(?=[0-9a-f]+$)/i, ""))
    .join(" ");
}
