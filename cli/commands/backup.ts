// `backup`: streams a service's export to a file, which appears only once it is whole.
import { createWriteStream, mkdirSync, renameSync, rmSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { PassThrough } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { ExportScanner } from "../instance/export-scanner.ts";
import { adminTokenFor, chooseInstance, type InstanceOptions } from "../instance/target.ts";
import { decoded, expectSuccess, send } from "../instance/transfer.ts";
import { explain, say, size, UsageError, withProgress } from "../output.ts";

export async function backup(named: string | undefined, options: InstanceOptions & { force?: boolean }) {
  const url = chooseInstance(options);
  const file = named ?? defaultName(url);
  const existing = statSync(file, { throwIfNoEntry: false });
  if (existing && !existing.isFile()) throw new UsageError(`${file} is not a file. Name the file to write.`);
  if (existing?.size && !options.force) throw new UsageError(`${file} exists. Name another file, or add --force.`);
  const token = await adminTokenFor(url, options);

  say(`Backing up ${url}`);
  mkdirSync(dirname(file), { recursive: true });
  const partial = `${file}.${process.pid}.partial`;
  process.once("exit", () => rmSync(partial, { force: true }));
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

  const reply = await send({ url: `${url}/v1/admin/export`, token });
  await expectSuccess(reply);
  // It holds what is not published.
  const output = createWriteStream(partial, { mode: 0o600, flush: true });
  const saving = pipeline(
    decoded(reply),
    checkExport,
    file.endsWith(".json") ? new PassThrough() : createGzip(),
    output,
  );
  await withProgress(() => `${size(output.bytesWritten)} saved`, saving).catch((error: unknown) => {
    throw new Error(`Nothing was saved, as the export failed: ${explain(error)}. Check the URL, and try again.`);
  });
  renameSync(partial, file);
  say(`Saved ${size(output.bytesWritten)} to`);
  console.log(file);
}

/** The status comes before the body, so only the body can show that the export failed on the way. */
async function* checkExport(parts: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const scanner = new ExportScanner();
  for await (const part of parts) {
    scanner.push(part);
    yield part;
  }
  scanner.finish();
}

function defaultName(url: string): string {
  const time = new Date().toISOString().replace(/:|\.\d+/g, "");
  return join("backups", `${new URL(url).host.replace(/[^\w.-]+/g, "-")}-${time}.json.gz`);
}
