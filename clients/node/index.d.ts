export interface ReporterOptions {
  /** Like `https://public@host/7`. Without one the reporter does nothing. */
  dsn: string | undefined;
  /** Like `mycli@1.2.3`. */
  release: string;
  /** The names of your packages. By default, the release's name. */
  modules?: readonly string[];
  /** The user's answer, if you have asked. Left out, the reporter asks at the first crash, on a terminal only. */
  enabled?: boolean;
  /** The share of runs to count, from 0 (the default) to 1. */
  sampleRate?: number;
}

/** Sends an error's type and your own function names. No method throws into your program. */
export class Reporter {
  constructor(options: ReporterOptions);
  /** Counts this run, and reports uncaught errors and rejections in your modules. It does not change how they end. */
  install(): this;
  /** Reports an error that you caught. It resolves within 2 seconds, apart from the time the user takes. */
  report(error: unknown): Promise<void>;
  /** Counts this run, once, with the chance `sampleRate`. `install` calls it. */
  countRun(): void;
}
