// One browser tab on the dashboard, watched for what the page must never do.
import assert from "node:assert/strict";
import type { BrowserContext, Locator, Page, Response } from "playwright-core";

/** Only a failing test waits this long. */
export const PATIENCE_MS = 60_000;

export class Tab {
  readonly page: Page;
  /** Uncaught errors, breaches of the Content-Security-Policy and requests to other origins. */
  readonly offences: string[] = [];
  readonly #origin: string;
  readonly #responses: Response[] = [];

  private constructor(page: Page, origin: string) {
    this.page = page;
    this.#origin = origin;
    page.on("pageerror", (error) => this.offences.push(`uncaught: ${error.message}`));
    page.on("response", (response) => this.#responses.push(response));
    page.on("request", (request) => {
      if (!request.url().startsWith(`${origin}/`)) this.offences.push(`request: ${request.url()}`);
    });
  }

  static async open(context: BrowserContext, origin: string): Promise<Tab> {
    context.setDefaultTimeout(PATIENCE_MS);
    const tab = new Tab(await context.newPage(), origin);
    await tab.page.exposeFunction("reportViolation", (directive: string) => tab.offences.push(`policy: ${directive}`));
    await tab.page.addInitScript(
      "addEventListener('securitypolicyviolation', (event) => reportViolation(event.effectiveDirective))",
    );
    return tab;
  }

  async assertWellBehaved(): Promise<void> {
    assert.deepEqual(await this.page.context().cookies(), []);
    assert.deepEqual(this.offences, []);
  }

  /** Loads the page afresh, as following a link from elsewhere does, and waits for its view. */
  async load(path: string): Promise<void> {
    const url = `${this.#origin}/#${path}`;
    if (this.page.url().startsWith(this.#origin)) {
      // Going to another hash would keep the document.
      await this.page.evaluate((to) => history.replaceState(null, "", to), url);
      await this.page.reload();
    } else {
      await this.page.goto(url);
    }
    await this.page.locator('main[aria-busy="false"]').waitFor();
  }

  async signIn(token: string): Promise<void> {
    await this.page.getByLabel("Admin token").fill(token);
    await this.page.keyboard.press("Enter");
    await this.button("Forget token").waitFor();
  }

  async press(...keys: string[]): Promise<void> {
    for (const key of keys) await this.page.keyboard.press(key);
  }

  /** Waits for the note about the latest change. */
  told(text: string): Promise<void> {
    return this.page.getByRole("complementary", { name: "Latest change" }).getByText(text).waitFor();
  }

  listSettled(): Promise<void> {
    return this.page.locator('.list > [aria-busy="false"]').waitFor();
  }

  get dialog(): Locator {
    return this.page.getByRole("dialog");
  }

  get path(): string {
    return new URL(this.page.url()).hash.slice(1);
  }

  /** The document that the page itself got, for figures that move with the clock. */
  async received<T>(path: string): Promise<T> {
    const response = this.#responses.findLast((it) => it.url() === this.#origin + path);
    assert.ok(response, `the page did not ask for ${path}`);
    return response.json();
  }

  heading(name: string): Locator {
    return this.page.getByRole("heading", { name, exact: true });
  }

  link(name: string): Locator {
    return this.page.getByRole("link", { name, exact: true });
  }

  button(name: string): Locator {
    return this.page.getByRole("button", { name, exact: true });
  }

  radio(name: string): Locator {
    return this.page.getByRole("radio", { name });
  }

  card(name: string): Locator {
    return this.page.getByRole("region", { name, exact: true });
  }

  /** A headline figure's value and the line below it. */
  figure(label: string): Promise<string[]> {
    return this.page.locator(`dt:text-is("${label}") ~ dd`).allTextContents();
  }

  /** The ids in the list of clusters, top first. */
  listedIds(): Promise<string[]> {
    return this.page.locator("table.clusters tbody code").allTextContents();
  }

  sidewaysOverflow(): Promise<number> {
    return this.page.evaluate(() => document.documentElement.scrollWidth - document.documentElement.clientWidth);
  }
}
