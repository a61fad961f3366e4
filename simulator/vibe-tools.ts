// Simulated events in the form that the vibe-tools CLI sends.
import { busyMoment, DAY_MS, installedVersion, type Release } from "./calendar.ts";
import { zipf, type Random } from "./random.ts";

const USERS = 40;
const PROVIDERS = ["provider-a", "provider-b"];
const RELEASES: Release[] = [
  { version: "0.62.8", daysAgo: 90 },
  { version: "0.63.0", daysAgo: 20 },
];
const COMMANDS = [
  { command: "repo", typicalMs: 14_000, errorType: "ProviderError", failureRate: 0.35, promptTokens: 60_000 },
  { command: "ask", typicalMs: 4000, errorType: "ApiKeyMissingError", failureRate: 0.35, promptTokens: 900 },
  { command: "web", typicalMs: 7000, errorType: "NetworkError", failureRate: 0.1 },
  { command: "plan", typicalMs: 30_000, errorType: "FileError", failureRate: 0.1 },
];

/** The request bodies for `runs` commands. A failed command sends two, as the real CLI does. */
export function vibeToolsEvents(random: Random, runs: number, models: string[], now: number): { data: object }[] {
  const users = Array.from({ length: USERS }, () => random.uuid());
  return Array.from({ length: runs }, () => {
    const usual = COMMANDS[random.weighted(zipf(COMMANDS.length))]!;
    const time = busyMoment(random, now);
    const hasError = random.chance(usual.failureRate);
    const common = {
      userId: random.pick(users),
      sessionId: random.uuid(),
      timestamp: new Date(time).toISOString(),
      toolVersion: installedVersion(RELEASES, (now - time) / DAY_MS, 3 * random.logNormal(1)),
      command: usual.command,
      errorType: hasError ? usual.errorType : undefined,
    };
    const executed = {
      ...common,
      eventName: "command_executed",
      duration: Math.round(usual.typicalMs * (hasError ? 0.2 : 1) * random.logNormal(0.4)),
      hasError,
      options: {},
      provider: random.pick(PROVIDERS),
      model: random.pick(models),
      promptTokens: usual.promptTokens && Math.round(usual.promptTokens * random.logNormal(0.6)),
      completionTokens: usual.promptTokens && (hasError ? 0 : Math.round(700 * random.logNormal(0.6))),
    };
    const error = { ...common, eventName: "command_error", errorMessage: "Simulated failure" };
    return hasError ? [{ data: executed }, { data: error }] : [{ data: executed }];
  }).flat();
}
