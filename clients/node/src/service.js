// The service that a DSN names.
"use strict";
/** @import { Steps } from "./child.js" */
/** @import { Crash } from "./scrub.js" */

const DSN = /^(https?:\/\/)(?:[^@/]*@)?([^@/\s]+)((?:\/[^/\s]+)*)\/(\d+)\/?$/;
/** After a wait in vain, so that many errors in one run do not each wait again. */
const PAUSE_MS = 60_000;

/**
 * By `copyId` the service knows a copy of an item that has no id of its own.
 * @param {string} kind @param {string} payload @param {string} [copyId] @returns {string}
 */
function envelope(kind, payload, copyId) {
  return `${JSON.stringify({ event_id: copyId })}\n{"type":"${kind}"}\n${payload}\n`;
}

/**
 * Runs in the child. It prints a line for each 200, as it comes: the request's index, and the reply.
 * @param {typeof process.getBuiltinModule} load @param {string} input @returns {void}
 */
function post(load, input) {
  /** @type {[string, string][]} */
  const requests = JSON.parse(input);
  // In case the parent is killed first.
  setTimeout(() => process.kill(process.pid, "SIGKILL"), 5000).unref();
  for (const [index, [url, body]] of requests.entries()) {
    const headers = { "content-type": "text/plain", "user-agent": "forge-telemetry-reporter" };
    const http = url.startsWith("https:") ? load("node:https") : load("node:http");
    const request = http.request(url, { method: "POST", headers }, (response) => {
      let reply = "";
      if (response.statusCode !== 200) request.destroy();
      response.setEncoding("utf8").on("data", (text) => (reply += text).length > 65536 && request.destroy());
      response.on("end", () => response.statusCode === 200 && console.log(JSON.stringify([index, reply])));
    });
    request.on("error", () => undefined).end(body);
  }
}

/** @param {string | undefined} text @returns {unknown} */
function parse(text) {
  try {
    return JSON.parse(text ?? "");
  } catch {
    return undefined;
  }
}

class Service {
  #prefix;
  #pausedUntil = 0;

  /** @param {string} origin @param {string} prefix @param {string} project */
  constructor(origin, prefix, project) {
    this.origin = origin;
    this.project = project;
    this.#prefix = prefix;
  }

  /** @param {string} dsn @returns {Service | undefined} */
  static at(dsn) {
    const [, scheme, host, prefix = "", project] = DSN.exec(dsn.trim()) ?? [];
    return project ? new Service(`${scheme}${host}`, prefix, project) : undefined;
  }

  /**
   * The crash is in the fragment, which a browser does not send.
   * @param {string} release @param {Crash} crash @returns {string}
   */
  link(release, { type, frames, site }) {
    const fields = [
      ...Object.entries({ project: this.project, release, platform: "node", type }),
      ...frames.map((frame) => ["at", `${frame.module}:${frame.function}`]),
      ...Object.entries({ line: site?.lineno, hash: site?.line_hash, raises: site?.line_raises && 1 }),
    ];
    const query = fields
      .filter(([, value]) => value)
      .map(([name, value]) => `${name}=${encodeURIComponent(value ?? "")}`);
    return `${this.origin}/#/find?${query.join("&").replaceAll("%3A", ":").replaceAll("%40", "@")}`;
  }

  /**
   * Whether the envelope was taken, and the answer to the question, which is looked up at the same time.
   * @param {string} items @param {string | undefined} question @param {number} timeoutMs
   * @returns {Steps<{ isStored: boolean, answer?: unknown }>}
   */
  *send(items, question, timeoutMs) {
    if (performance.now() < this.#pausedUntil) return { isStored: false };
    const requests = [[`${this.origin}${this.#prefix}/api/${this.project}/envelope/`, items]];
    if (question) requests.push([`${this.origin}/v1/lookup/${this.project}`, question]);
    const { output, isLate } = yield { main: post, input: JSON.stringify(requests), timeoutMs };
    if (isLate) this.#pausedUntil = performance.now() + PAUSE_MS;
    const replies = Object.fromEntries(output.split("\n").map(parse).filter(Array.isArray));
    return { isStored: 0 in replies, answer: parse(replies[1]) };
  }
}

module.exports = { envelope, Service };
