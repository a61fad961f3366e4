// `restore`: streams a backup or a snapshot to a service's import route.
import { createReadStream, statSync } from "node:fs";
import { adminTokenFor, chooseInstance, type InstanceOptions } from "../instance/target.ts";
import { expectSuccess, readJson, send } from "../instance/transfer.ts";
import { say, size, UsageError, withProgress } from "../output.ts";

const ADVICE = {
  409: "Add --replace to restore over it.",
  413: "A gzipped backup is several times smaller.",
};

export async function restore(file: string, options: InstanceOptions & { replace?: boolean }): Promise<void> {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new UsageError(`${file} is not a file. Name one that \`forge-telemetry backup\` wrote.`);
  const url = chooseInstance(options);
  const token = await adminTokenFor(url, options);

  say(`Restoring ${file} (${size(stats.size)}) to ${url}`);
  const body = createReadStream(file);
  const sending = send({
    url: `${url}/v1/admin/import${options.replace ? "?replace=1" : ""}`,
    token,
    headers: { "Content-Type": "application/octet-stream", "Content-Length": stats.size },
    body,
  });
  const status = () => (body.readableEnded ? "waiting for the service" : `${size(body.bytesRead)} sent`);
  const reply = await withProgress(status, sending);
  await expectSuccess(reply, ADVICE);
  if (!((await readJson(reply)) instanceof Object)) {
    throw new Error(`${url} did not answer as forge-telemetry does, so nothing may be restored. Check the URL.`);
  }
  console.log(`Restored ${file} to ${url}.`);
}
