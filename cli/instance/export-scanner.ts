// Cuts an export into its rows as the bytes arrive, since the whole may not fit in memory.
import { z } from "zod";

export const LISTS = ["documents", "seen"] as const;
export type List = (typeof LISTS)[number];

export interface Row {
  list: List;
  /** As it was written: parsing it would round its 64-bit numbers. */
  json: Buffer;
}

/** Over what the service takes, with room for a row that has been indented. */
const LONGEST_ROW = 32 << 20;
/** An outline has two bytes for each row, so this is sixteen million rows. */
const LONGEST_OUTLINE = 32 << 20;
const [QUOTE, BACKSLASH, OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST, SPACE] = Buffer.from('"\\{}[] ');
const ROW_DEPTH = 3;
const Rows = z.array(z.literal(0));
const Outline = z.object({ format: z.int().min(1), documents: Rows, seen: Rows.optional() });

const notAnExport = (): Error => new Error("it is not a forge-telemetry export");

/** Takes the rows out, and leaves an outline with a `0` in place of each, which is checked at the end. */
export class ExportScanner {
  private outline = "";
  /** The list being read. */
  private list?: List;
  private rowSoFar: Buffer[] = [];
  private depth = 0;
  private inString = false;
  private isEscaped = false;

  /** Returns the rows that these bytes complete. */
  push(bytes: Buffer): Row[] {
    const rows: Row[] = [];
    let rowStart = 0;
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at]!;
      const isStructure = !this.inString;
      if (byte === QUOTE && !this.isEscaped) this.inString = isStructure;
      this.isEscaped = this.inString && byte === BACKSLASH && !this.isEscaped;

      if (isStructure && (byte === OPEN_OBJECT || byte === OPEN_LIST)) {
        if (++this.depth === ROW_DEPTH) rowStart = at;
        if (this.depth === ROW_DEPTH - 1) this.list = LISTS.find((name) => this.outline.endsWith(`"${name}":`));
      }
      const closes = isStructure && (byte === CLOSE_OBJECT || byte === CLOSE_LIST);
      if (!this.list || this.depth < ROW_DEPTH) {
        this.addToOutline(byte, isStructure);
      } else if (closes && this.depth === ROW_DEPTH) {
        rows.push({ list: this.list, json: Buffer.concat([...this.rowSoFar, bytes.subarray(rowStart, at + 1)]) });
        this.rowSoFar = [];
        this.outline += "0";
      }
      if (closes) this.depth--;
    }
    if (this.list && this.depth >= ROW_DEPTH) this.rowSoFar.push(bytes.subarray(rowStart));
    const rowLength = this.rowSoFar.reduce((sum, part) => sum + part.length, 0);
    if (rowLength > LONGEST_ROW || this.outline.length > LONGEST_OUTLINE) throw notAnExport();
    return rows;
  }

  /** Returns the export's format, and throws unless it was whole. */
  finish(): number {
    if (this.depth > 0) throw new Error("it is cut short");
    try {
      return Outline.parse(JSON.parse(this.outline)).format;
    } catch {
      throw notAnExport();
    }
  }

  private addToOutline(byte: number, isStructure: boolean): void {
    const isByteOrderMark = this.depth === 0 && byte >= 0x80;
    if (isStructure && (byte <= SPACE! || isByteOrderMark)) return;
    if (this.depth === 0) throw notAnExport();
    this.outline += String.fromCharCode(byte);
  }
}
