// `restore`: sends a backup or a snapshot to a service in pieces. The service changes nothing until it has the last.
import { randomInt } from "node:crypto";
import { statSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { z } from "zod";
import { PIECE_BYTES, piecesOf, survey, type Piece } from "../instance/export-file.ts";
import type { List } from "../instance/export-scanner.ts";
import { expectJson, request } from "../instance/http.ts";
import { adminTokenFor, chooseInstance, type InstanceOptions } from "../instance/target.ts";
import { expectSuccess, readJson, Refused, send } from "../instance/transfer.ts";
import { explain, say, size, UsageError, withProgress } from "../output.ts";

const IMPORT_PATH = "/v1/admin/import";
const ADVICE = { 409: "With this command, that is --replace." };
const Imported = z.object({ documents: z.number() });
const OpenApi = z.object({ paths: z.record(z.string(), z.unknown()) });

export async function restore(file: string, options: InstanceOptions & { replace?: boolean }): Promise<void> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new UsageError(`${file} is not a file. Name one that \`forge-telemetry backup\` wrote.`);
  }
  const url = chooseInstance(options);
  const token = await adminTokenFor(url, options);

  say(`Checking ${file}`);
  const { format, bytes } = await withProgress(() => "still reading", survey(file)).catch((error: unknown) => {
    throw new UsageError(`${file} cannot be restored: ${explain(error)}. Name another backup, or a snapshot.`);
  });
  if (bytes > PIECE_BYTES) await expectPiecesTaken(url);

  say(`Restoring ${size(bytes)} to ${url}`);
  const query = `upload=${randomInt(2 ** 32)}${options.replace ? "&replace=1" : ""}`;
  let [sent, documents, number] = [0, 0, 0];
  const sendAll = async (): Promise<void> => {
    // No piece is retried, because a failure makes the service discard the earlier ones.
    for await (const piece of piecesOf(file, format)) {
      const place = `piece=${number++}${piece.isLast ? "" : "&more=1"}`;
      documents = await sendPiece(`${url}${IMPORT_PATH}?${query}&${place}`, token, piece);
      sent += piece.json.length;
    }
  };
  await withProgress(() => `${size(Math.min(sent, bytes))} of ${size(bytes)} sent`, sendAll());
  console.log(`Restored ${documents} documents from ${file} to ${url}.`);
}

/** The first release ignores `more`, and would keep the first piece as if it were the whole. */
async function expectPiecesTaken(url: string): Promise<void> {
  const reply = await request(`${url}/v1/openapi.json`).catch((cause: unknown) => {
    throw new Error(`${url} cannot be reached`, { cause });
  });
  if (JSON.stringify(expectJson(reply, OpenApi).paths[IMPORT_PATH] ?? {}).includes('/more"')) return;
  throw new Error(`${url} runs a release that cannot take a backup this large. Run \`forge-telemetry deploy\` first.`);
}

/** Returns the number of documents that the service reports. */
async function sendPiece(url: string, token: string, { json, rowsBefore, isLast }: Piece): Promise<number> {
  try {
    const reply = await send({ url, token, body: gzipSync(json, { level: 1 }) });
    await expectSuccess(reply, ADVICE);
    const imported = Imported.safeParse(await readJson(reply)).data;
    if (imported) return imported.documents;
    throw new Error("The reply is not from forge-telemetry. Check the URL.");
  } catch (error) {
    // The service counts rows from the start of the request.
    const reason = explain(error).replace(
      /\b(documents|seen)\[(\d+)\]/,
      (_, list: List, place: string) => `${list}[${rowsBefore[list] + Number(place)}]`,
    );
    const isUnchanged = !isLast || (error instanceof Refused && error.status < 500);
    const outcome = isUnchanged
      ? "Nothing was restored."
      : "It was restored whole or not at all; running this again with --replace is safe.";
    // eslint-disable-next-line preserve-caught-error -- The reason is the cause's message, corrected.
    throw new Error(`${reason}\n${outcome}`);
  }
}
