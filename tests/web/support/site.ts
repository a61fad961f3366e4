// The real Worker and a real browser, shared by the tests of one file.
import { execFileSync } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, type TestContext } from "node:test";
import { chromium, type Browser, type BrowserContextOptions } from "playwright-core";
import { startLocalService, type LocalService } from "../../../cli/local-service.ts";
import { ROOT } from "../../../scripts/root.ts";
import { Client } from "../../../simulator/client.ts";
import { Tab } from "./tab.ts";

export const ADMIN_TOKEN = "a-token-for-tests";

const QUIET_BROWSER = ["--disable-gpu", "--disable-quic", "--disable-background-networking"];

export class Site {
  #service: LocalService | undefined;
  #browser: Browser | undefined;

  /** Starts before the file's first test and stops after its last. */
  constructor(vars: Record<string, string>, fill?: (site: Site) => Promise<void>) {
    let storage: string | undefined;
    before(async () => {
      const finder = join(ROOT, "scripts/browser.sh");
      const executablePath = execFileSync(finder, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] }).trim();
      this.#browser = await chromium.launch({ executablePath, args: QUIET_BROWSER });
      storage = await mkdtemp(join(tmpdir(), "forge-telemetry-web-"));
      this.#service = await startLocalService({
        storage,
        vars: { RATE_LIMIT: "0", CACHE_SECONDS: "0", BATCH_WAIT_MS: "0", ...vars },
      });
      await fill?.(this);
    });
    after(async () => {
      await Promise.all([this.#browser?.close(), this.#service?.stop()]);
      if (storage) await rm(storage, { recursive: true, force: true, maxRetries: 3 });
    });
  }

  get service(): LocalService {
    return this.#service!;
  }

  get url(): string {
    return this.service.url;
  }

  get api(): Client {
    return new Client(this.url, ADMIN_TOKEN);
  }

  /** A blank tab in a profile of its own. The test fails if the page misbehaves in it. */
  async newTab(t: TestContext, options: BrowserContextOptions = {}): Promise<Tab> {
    // A zone far from UTC shows up any date that is formatted in local time.
    const context = await this.#browser!.newContext({ timezoneId: "Pacific/Honolulu", ...options });
    const tab = await Tab.open(context, this.url);
    t.after(() => tab.assertWellBehaved().finally(() => context.close()));
    return tab;
  }

  async visit(t: TestContext, path: string, options?: BrowserContextOptions): Promise<Tab> {
    const tab = await this.newTab(t, options);
    await tab.load(path);
    return tab;
  }

  async signedIn(t: TestContext, path: string, options?: BrowserContextOptions): Promise<Tab> {
    const tab = await this.visit(t, path, options);
    await tab.signIn(ADMIN_TOKEN);
    return tab;
  }
}
