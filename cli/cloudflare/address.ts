// Picks a stage's URL from the triggers that wrangler reports.

/** Best first. A route counts only when it covers one whole host. */
const FORMS = [
  /^(\S+) \(custom domain(?!.*production: disabled)/,
  /^https:\/\/(\S+\.workers\.dev)$/,
  /^(?:https:\/\/)?([a-z0-9.-]+)\/\*(?: |$)/,
];

export function publicUrl(triggers: string[]): string {
  for (const form of FORMS) {
    const host = triggers.map((trigger) => form.exec(trigger)?.[1]).find(Boolean);
    if (host) return `https://${host}`;
  }
  throw new Error(
    "The Worker is deployed, but has no address to check. " +
      "In wrangler.toml, set workers_dev = true or add a custom domain.",
  );
}
