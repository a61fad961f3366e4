// Every run of the program loads this file, so the rest loads only for a crash or a sampled run. See index.d.ts.
"use strict";

class Reporter {
  #options;
  #isInstalled = false;
  #isCounted = false;
  /** @type {import("./src/reporting.js").Reporting | undefined} */
  #reporting;

  /** @param {import("./index.js").ReporterOptions} options */
  constructor(options) {
    this.#options = { ...options };
  }

  /** @returns {this} */
  install() {
    if (this.#isInstalled) return this;
    this.#isInstalled = true;
    // Unlike "uncaughtException", this leaves the traceback, the exit code and other listeners as they were.
    process.on("uncaughtExceptionMonitor", (error) => this.#attempt((it) => it.reportUncaught(error)));
    this.countRun();
    return this;
  }

  /** @param {unknown} error @returns {Promise<void>} */
  async report(error) {
    await this.#attempt((it) => it.report(error).catch(() => undefined));
  }

  /** @returns {void} */
  countRun() {
    const rate = this.#options.sampleRate ?? 0;
    if (!this.#isCounted && rate > 0 && Math.random() < rate) {
      // Rounded up or down at random, so that the mean is exact.
      this.#attempt((it) => it.countRuns(Math.floor(1 / Math.min(rate, 1) + Math.random())));
    }
    this.#isCounted = true;
  }

  /** @template T @param {(reporting: import("./src/reporting.js").Reporting) => T} work @returns {T | undefined} */
  #attempt(work) {
    try {
      if (!this.#options.dsn) return undefined;
      this.#reporting ??= new (require("./src/reporting.js").Reporting)(this.#options);
      return work(this.#reporting);
    } catch {
      return undefined;
    }
  }
}

exports.Reporter = Reporter;
