// The program of the conformance cases. The environment says how it reports.
const { DSN: dsn, RELEASE: release, WITH, ENABLED, RATE = 0 } = process.env;

export async function makeReporter() {
  const { Reporter } = await import("forge-telemetry-reporter");
  const enabled = { yes: true, no: false }[ENABLED];
  return new Reporter({ dsn, release, modules: ["mycli"], enabled, sampleRate: Number(RATE) });
}

/** Returns the function that reports a caught error. */
export async function start() {
  if (WITH === "reporter") {
    const reporter = (await makeReporter()).install();
    return (error) => reporter.report(error);
  }
  if (WITH === "sentry") {
    const Sentry = await import("@sentry/node");
    Sentry.init({ dsn, release });
    return (error) => Sentry.captureException(error) && Sentry.flush();
  }
  return () => undefined;
}
