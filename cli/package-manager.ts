// Which package manager started this command.

const RUNNERS = { npm: "npx", pnpm: "pnpm", yarn: "yarn" };

export function packageManager(): keyof typeof RUNNERS {
  const name = process.env.npm_config_user_agent?.split("/")[0];
  return name === "pnpm" || name === "yarn" ? name : "npm";
}

/** What the user types to run this command, for advice. */
export const COMMAND = `${RUNNERS[packageManager()]} forge-telemetry`;
