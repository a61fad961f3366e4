#!/usr/bin/env node
// The `forge-telemetry` command: its arguments. Each command loads when it runs, since some libraries are slow to load.
import { Command, InvalidArgumentError, Option } from "commander";
import type { InitOptions } from "./commands/init.ts";
import type { InstanceOptions } from "./instance/target.ts";
import { EXIT_FAILED, EXIT_USAGE, run } from "./output.ts";
import { COMMAND } from "./package-manager.ts";
import { MANIFEST } from "./package.ts";

// A Makefile or a workflow exports these even when it has no value for them.
for (const name of ["PORT", "HEALTH_TIMEOUT"]) if (!process.env[name]) delete process.env[name];

function wholeNumber(name: string, least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`${name} must be a whole number from ${least} to ${most}.`);
  };
}

function seconds(text: string): number {
  if (Number(text) >= 0) return Number(text);
  throw new InvalidArgumentError("HEALTH_TIMEOUT must be a number of seconds.");
}

const port = new Option("-p, --port <number>", "the port on 127.0.0.1; 0 takes a free one")
  .env("PORT")
  .default(8787)
  .argParser(wholeNumber("PORT", 0, 65_535));
const config = new Option("-c, --config <file>", "the service's wrangler.toml (default: the one in this folder)");
const stage = (meaning: string) => new Option("-s, --stage <name>", meaning).env("STAGE");

const program = new Command("forge-telemetry")
  .description("Runs, deploys and backs up a forge-telemetry service.")
  .version(MANIFEST.version)
  .showHelpAfterError("Add --help to see the commands and their options.")
  .addHelpText("after", `\nExit codes: 0 done, ${EXIT_FAILED} failed, ${EXIT_USAGE} bad arguments or configuration.`)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT_USAGE));

/** A command that talks to a running service. */
function instanceCommand(name: string): Command {
  return program
    .command(name)
    .option("-u, --url <url>", "the service's address (env: URL)")
    .option("-s, --stage <name>", "or a stage that was deployed from this folder (default: prod, env: STAGE)")
    .addOption(config);
}

const TOKEN_HELP =
  "\nThe admin token comes from ADMIN_TOKEN, or is asked for. A local service gets the one that dev uses.";

program
  .command("dev")
  .description("serve on this machine, with the cron firing every few seconds")
  .addOption(port)
  .addOption(config)
  .addHelpText("after", "\nSettings come from the environment, then .dev.vars, then wrangler.toml if there is one.")
  .action(async (options) => (await import("./commands/dev.ts")).dev(options));

program
  .command("demo")
  .description("serve on this machine, filled from a simulated fleet")
  .addOption(port)
  .action(async (options) => (await import("./commands/demo.ts")).demo(options));

program
  .command("init")
  .description("write a wrangler.toml for a project of your own, and print its DSN")
  .argument("[folder]", "where to write it", ".")
  .option("--project <name>", "what ?product= takes (default: from the folder's name)")
  .option("--id <number>", "the number in the DSN", wholeNumber("The id", 0, Number.MAX_SAFE_INTEGER), 1)
  .option("--title <text>", "the name that the dashboard shows")
  .option("--modules <names...>", "its own packages, crates, gems, namespaces or Go modules (default: from its name)")
  .option("--repository <url>", "where its code is")
  .option("--source-url <template>", "where a line of its code is, with {version}, {file} and {line}")
  .option("--sessions", "count the runs that its reporter or Sentry SDK sends, which gives releases a failure rate")
  .option("--worker <name>", "the Worker's name (default: <project>-telemetry)")
  .option("--domain <host>", "a custom domain, in a zone of the same Cloudflare account")
  .addOption(
    new Option("--location <region>", "where the data should be kept; the first deploy settles it").choices([
      "wnam",
      "enam",
      "sam",
      "weur",
      "eeur",
      "apac",
      "oc",
      "afr",
      "me",
    ]),
  )
  .action(async (folder: string, options: InitOptions) => (await import("./commands/init.ts")).init(folder, options));

program
  .command("deploy")
  .description("create or update a stage on Cloudflare, and print its URL")
  .addOption(stage("the stage to deploy").default("prod"))
  .addOption(config)
  .addOption(
    new Option("--health-timeout <seconds>", "how long to wait for the service to be healthy")
      .env("HEALTH_TIMEOUT")
      .default(180)
      .argParser(seconds),
  )
  .addHelpText(
    "after",
    `\nSign in with \`${COMMAND} wrangler login\` or CLOUDFLARE_API_TOKEN. ADMIN_TOKEN sets the admin token.`,
  )
  .action(async (options) => (await import("./commands/deploy.ts")).deploy(options));

program
  .command("destroy")
  .description("remove a stage other than prod, with all its data, without asking")
  .addOption(stage("the stage to remove"))
  .addOption(config)
  .action(async (options) => (await import("./commands/destroy.ts")).destroy(options));

instanceCommand("smoke")
  .description("check a running service without adding to its data")
  .argument("[url]", "the same as --url")
  .action(async (url: string | undefined, options: InstanceOptions) =>
    (await import("./commands/smoke.ts")).smoke({ url, ...options }),
  );

instanceCommand("backup")
  .description("save a running service's data to a file, and print the file's name")
  .argument("[file]", "gzipped, unless it ends in .json (default: backups/<host>-<time>.json.gz)")
  .option("--force", "replace the file if it exists")
  .addHelpText("after", TOKEN_HELP)
  .action(async (file: string | undefined, options) => (await import("./commands/backup.ts")).backup(file, options));

instanceCommand("restore")
  .description("load a backup or a daily snapshot into a running service")
  .argument("<file>", "plain or gzipped")
  .option("--replace", "restore over the data that the service holds, which it saves to a snapshot first")
  .addHelpText("after", TOKEN_HELP)
  .action(async (file: string, options) => (await import("./commands/restore.ts")).restore(file, options));

// Listed for --help, and not parsed: every argument is wrangler's, --help and --version too.
program.command("wrangler [arguments...]").description("run the package's own wrangler, as in `wrangler login`");

const [name, ...args] = process.argv.slice(2);
await run(async () =>
  name === "wrangler" ? (await import("./commands/wrangler.ts")).wrangler(args) : program.parseAsync(),
);
