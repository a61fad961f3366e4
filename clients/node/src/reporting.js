// What happens at a crash: scrub, ask, send, and tell the user.
"use strict";
/** @import { Steps } from "./child.js" */
/** @import { Crash } from "./scrub.js" */
const { builtin } = require("./builtin.js");
const child = require("./child.js");
const { Consent, randomId } = require("./consent.js");
const { Packages } = require("./packages.js");
const { findCause, scrub } = require("./scrub.js");
const { envelope, Service } = require("./service.js");
const terminal = require("./terminal.js");
const wording = require("./wording.js");

/** Of the 2 seconds that a crash may take, the rest is for loading this code and for ending. */
const BUDGET_MS = 1600;

/** @param {Crash} crash @param {boolean} handled @returns {object} */
function asException({ type, frames: innermostFirst, site }, handled) {
  const frames = innermostFirst.map((frame, index) => (index === 0 ? { ...frame, ...site } : frame)).reverse();
  return { values: [{ type, mechanism: { handled }, stacktrace: { frames } }] };
}

/** @returns {object} */
function contexts() {
  const { bun, node } = process.versions;
  const runtime = { name: bun ? "bun" : "node", version: (bun ?? node).split(".", 2).join(".") };
  return { runtime, os: { name: builtin("node:os").type() } };
}

/** @param {object} event @param {string | undefined} id @returns {string} */
function identified(event, id) {
  return JSON.stringify({ ...event, user: id && { id } });
}

class Reporting {
  #name;
  #release;
  #packages;
  #service;
  #consent;
  #reported = new WeakSet();
  #said = new Set();

  /** @param {import("../index.js").ReporterOptions} options */
  constructor({ dsn = "", release, modules = [], enabled }) {
    const own = [modules].flat();
    this.#name = /^(.+?)[@/ -]v?\d+[.-]/.exec(release)?.[1] ?? own[0] ?? "this program";
    this.#release = release;
    this.#packages = new Packages(own.length > 0 ? own : [this.#name]);
    this.#service = Service.at(dsn);
    this.#consent = new Consent(`${this.#name}-${this.#service?.project}`, enabled);
  }

  /** @param {unknown} error @returns {Promise<void>} */
  report(error) {
    return child.run(this.#report(error, true));
  }

  /** @param {unknown} error @returns {void} */
  reportUncaught(error) {
    // Node has yet to print the traceback, so Ctrl-C must end only the child.
    const ignore = () => undefined;
    process.on("SIGINT", ignore);
    try {
      child.runBlocking(this.#report(error, false));
    } finally {
      process.off("SIGINT", ignore);
    }
  }

  /** @param {number} runs @returns {void} */
  countRuns(runs) {
    child.runBlocking(this.#countRuns(runs));
  }

  /** @param {number} runs @returns {Steps<void>} */
  *#countRuns(runs) {
    if (!this.#service || !this.#consent.answer() || !child.canRun()) return;
    const aggregates = [{ exited: runs, did: this.#consent.installId() }];
    const sessions = JSON.stringify({ attrs: { release: this.#release }, aggregates });
    yield* this.#service.send(envelope("sessions", sessions, randomId()), undefined, BUDGET_MS);
  }

  /** @param {unknown} error @param {boolean} handled @returns {Steps<void>} */
  *#report(error, handled) {
    const started = performance.now();
    const cause = findCause(error, this.#packages);
    if (!cause || this.#reported.has(cause)) return;
    const crash = scrub(cause, this.#packages);
    // Without a frame of ours, an uncaught error is the host's, unless there is no host.
    if (!handled && crash.frames.length === 0 && !this.#packages.ownsProgram()) return;
    this.#reported.add(cause);
    const service = this.#service;
    if (!service) return this.#say(wording.BAD_DSN);
    const timeoutMs = BUDGET_MS - (performance.now() - started);

    const question = { platform: "node", release: this.#release, exception: asException(crash, handled) };
    const event = { event_id: randomId(), ...question, contexts: contexts() };
    const agreed = child.canRun() && (this.#consent.answer() ?? (yield* this.#ask(service, event)));
    if (agreed) {
      const items = envelope("event", identified(event, this.#consent.installId()));
      const { isStored, answer } = yield* service.send(items, JSON.stringify(question), timeoutMs);
      const known = wording.knownBug(answer);
      if (known) this.#say(known);
      else if (isStored && terminal.isAttended()) this.#say(wording.REPORTED);
    } else if (agreed === false) {
      this.#say(wording.notSent(service.link(this.#release, crash)));
    }
  }

  /** @param {Service} service @param {object} event @returns {Steps<boolean | undefined>} */
  *#ask(service, event) {
    if (!terminal.isAttended() || !this.#consent.takeTurnToAsk()) return undefined;
    const shown = identified(event, this.#consent.proposedId);
    const reply = yield* terminal.ask(wording.question(this.#name, service.origin, shown, this.#consent.file));
    if (reply !== undefined) this.#consent.remember(/^y(es)?$/i.test(reply.trim()));
    return this.#consent.answer();
  }

  /** @param {string} text @returns {void} */
  #say(text) {
    if (!this.#said.has(text)) terminal.write(`${this.#name}: ${text}\n`);
    this.#said.add(text);
  }
}

module.exports = { Reporting };
