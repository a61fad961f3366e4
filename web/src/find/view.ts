// "Find my crash": takes a reporter's link or a pasted traceback, scrubs it here, and looks it up.
import "./find.css";
import type { Projects } from "../api/documents.ts";
import { request } from "../api/request.ts";
import { fill, h, type Child } from "../dom.ts";
import { productOf, type Product } from "../product.ts";
import { href } from "../route.ts";
import { codeBlock } from "../ui/code-block.ts";
import { field } from "../ui/form.ts";
import { card, pageHeader, warning } from "../ui/layout.ts";
import { emptyState } from "../ui/states.ts";
import type { Page, View } from "../view.ts";
import { answerTo } from "./answer.ts";
import { eventOf, type Crash } from "./crash.ts";
import { readLink } from "./link.ts";
import { readTraceback } from "./traceback.ts";

const TITLE = "Find my crash";
const LEAD = "See whether a crash is a known bug, and which version fixes it. Nothing is stored or counted.";

/** Only the version: the rest of what was typed or linked is not needed. */
const versionIn = (text: string): string => /(?:^|[@/ -])v?(\d+[.-]\d[\w.+!-]{0,60})$/.exec(text.trim())?.[1] ?? "";

function page(...content: Child[]): Page {
  return { title: TITLE, content: [pageHeader(TITLE, LEAD), content] };
}

function preview(crash: Crash, body: string): HTMLElement {
  const hint = "This is all that leaves your browser: no message, no path and none of your own code.";
  const frames = crash.frames.map((frame, index) => {
    const name = `${frame.module.replace(/:+/g, ".")}.${frame.function}`;
    return h("li", {}, h("code", {}, name), index === 0 && !!crash.line && `, line ${crash.line}`);
  });
  return card(
    { title: "What is looked up", hint },
    h("p", {}, h("code", {}, crash.type), frames.length > 0 && " in"),
    h("ol", { class: "found-frames" }, frames),
    h("details", {}, h("summary", {}, "The exact request"), codeBlock("Request", body)),
  );
}

async function bodyFor(crash: Crash, version: string): Promise<string> {
  return JSON.stringify(await eventOf(crash, version), null, 1);
}

/** Opening a link is the request to look it up. */
async function linkedCrash(crash: Crash, version: string, product: Product): Promise<Child> {
  const body = await bodyFor(crash, version);
  const another = h("a", { href: href("/find", product) }, "Look up another crash");
  return [await answerTo(body, product, version !== ""), preview(crash, body), h("p", {}, another)];
}

function problemWith(crash: Crash | undefined, product: Product): string | undefined {
  if (!crash) return "This does not look like a traceback of Python, Node.js, Rust, Java, Go or Ruby. Paste all of it.";
  if (crash.frames.length > 0) return undefined;
  const advice = crash.platform === "native" ? " Run it again with RUST_BACKTRACE=1, and paste all of it." : "";
  return `This traceback names no function of ${product.name}.${advice}`;
}

function pasteForm(product: Product, modules: string[]): Child {
  const verbatim = { spellcheck: "false", autocomplete: "off", autocapitalize: "off" };
  const text = h("textarea", { id: "traceback", rows: 10, wrap: "off", ...verbatim });
  const version = h("input", { id: "crashed-version", placeholder: "1.2.3", ...verbatim });
  const submit = h("button", { class: "button primary", disabled: true }, "Look it up");
  const problem = h("div", { "aria-live": "polite" });
  const answer = h("div", { class: "found", "aria-live": "polite" });
  const shown = h("div", { class: "found" });
  const form = h(
    "form",
    { class: "card find-form", "aria-label": "Your crash" },
    field("Traceback", text, "From Python, Node.js, Rust, Java, Go or Ruby. It stays in this browser."),
    field("Your version", version, "Optional. It tells which version to upgrade to."),
    problem,
    h("div", { class: "actions" }, submit),
  );
  /** What is shown, and so all that may be sent. */
  let body: string | undefined;
  let hasVersion = false;
  let edits = 0;

  form.addEventListener("input", async () => {
    const edit = ++edits;
    // What is copied from a terminal may hold the reporter's link, which knows more than the traceback.
    const link = new URLSearchParams(/#\/find\?(\S+)/.exec(text.value)?.[1]);
    const found = readLink(link, modules) ?? readTraceback(text.value, modules);
    const release = versionIn(version.value || (link.get("release") ?? ""));
    const reason = problemWith(found, product);
    const next = found && !reason ? await bodyFor(found, release) : undefined;
    if (edit !== edits) return;
    [body, hasVersion] = [next, release !== ""];
    submit.disabled = !body;
    fill(problem, reason && text.value.trim() && warning(reason));
    fill(shown, found && body && preview(found, body));
    fill(answer);
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (!body) return;
    const edit = edits;
    const content = await answerTo(body, product, hasVersion);
    if (edit === edits) fill(answer, content).scrollIntoView({ block: "nearest" });
  });
  return h("div", { class: "columns columns-2 find" }, form, h("div", { class: "stack" }, answer, shown));
}

export const findView: View = async ({ product: current, parameters }) => {
  const { projects } = await request<Projects>("/v1/projects");
  // A reporter knows its project only by the number in its DSN.
  const number = parameters.get("project");
  const project = projects.find(({ id, name }) => (number ? String(id) === number : name === current.id));
  if (!project) return page(emptyState("No such project", "The link names a project that does not report here."));
  const product = productOf(project.name);
  if (project.modules.length === 0) {
    const others = projects.filter(({ modules }) => modules.length > 0).map(({ name }) => productOf(name));
    const links = others.map((it) => h("a", { class: "button", href: href("/find", it) }, it.name));
    const advice = others.length > 0 ? "Choose the program that crashed." : "No project here collects crashes.";
    return page(emptyState(`${product.name} collects no crashes`, advice, h("div", { class: "actions" }, links)));
  }

  const crash = readLink(parameters, project.modules);
  const version = versionIn(parameters.get("release") ?? "");
  const content = crash ? await linkedCrash(crash, version, product) : pasteForm(product, project.modules);
  if (!number) return page(content);
  const rest = [...parameters].filter(([name]) => name !== "project" && name !== "product");
  return { ...page(content), canonical: `#/find?${new URLSearchParams([["product", product.id], ...rest])}` };
};
