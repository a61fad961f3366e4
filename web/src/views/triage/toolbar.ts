// Selecting in the triage list, and acting on what is selected.
import type { TriageFields } from "../../api/admin.ts";
import { h } from "../../dom.ts";
import { count, plural } from "../../format.ts";
import { UNDO, type Shortcut } from "../../keys.ts";
import { button } from "../../ui/controls.ts";
import { closeDialog, openDialog } from "../../ui/dialog.ts";
import { actionForm } from "../../ui/form.ts";
import { showProblem } from "../../ui/toast.ts";
import type { ClusterList } from "../clusters/list.ts";
import { targetsOf, type Targets } from "../clusters/selection.ts";
import { applyTriage, OutdatedTargets } from "./changes.ts";
import { confirmDelete } from "./delete.ts";
import { confirmMerge } from "./merge.ts";
import { VerdictFields } from "./verdict-fields.ts";
import { withdrawalOffer } from "./withdraw.ts";

interface Action {
  label: string;
  key: string;
  fewest?: number;
  run(targets: Targets): void | Promise<void>;
}

function actionsOn(list: ClusterList): Action[] {
  const { product, selection, rows } = list;

  /** The button that had the focus is about to be disabled. */
  function finish(): void {
    closeDialog();
    selection.clear();
    rows.focus(undefined, { preventScroll: true });
  }

  async function apply(targets: Targets, fields: TriageFields): Promise<void> {
    try {
      await applyTriage(
        product,
        targets,
        fields,
        fields.hidden ? () => withdrawalOffer(product, targets.rows) : undefined,
      );
      finish();
    } catch (error) {
      if (!(error instanceof OutdatedTargets)) throw error;
      closeDialog();
      // The rows as they were are forgotten, so that a second try is judged by what is then on screen.
      selection.replace(selection.targets.ids);
      await list.refresh();
      showProblem(error);
    }
  }

  function askForFix(targets: Targets): void {
    const fields = new VerdictFields("Left empty, each keeps its own.");
    const clusters = plural(targets.ids.length, "cluster");
    async function act(): Promise<void> {
      const [issue_url, note] = [fields.link() || undefined, fields.note.value.trim() || undefined];
      await apply(targets, { status: "fixed", fixed_in: fields.versions(), issue_url, note }).catch((error) => {
        throw fields.explain(error);
      });
    }
    const only = targets.ids.length === 1 && targets.rows[0];
    openDialog("Mark fixed", [
      h("p", {}, only ? only.title : `${clusters} of ${product.name}.`),
      actionForm(fields.elements, { label: `Mark ${clusters} fixed`, kind: "primary", act }),
    ]);
    fields.fixedIn.focus();
  }

  return [
    { label: "Fix…", key: "f", run: askForFix },
    { label: "Mute", key: "m", run: (targets) => apply(targets, { status: "muted" }) },
    { label: "Reopen", key: "r", run: (targets) => apply(targets, { status: "open" }) },
    { label: "Hide", key: "h", run: (targets) => apply(targets, { hidden: true }) },
    { label: "Unhide", key: "H", run: (targets) => apply(targets, { hidden: false }) },
    { label: "Merge…", key: "M", fewest: 2, run: (targets) => confirmMerge(product, targets, finish) },
    {
      label: "Delete…",
      key: "#",
      run: (targets) => confirmDelete(product, targets, () => list.refresh().then(finish)),
    },
  ];
}

export function toolbar(list: ClusterList): { element: HTMLElement; shortcuts: Shortcut[] } {
  const { selection, rows } = list;
  const element = h("div", { class: "toolbar", role: "group", "aria-label": "Selection" });

  /** One at a time, so that a key that is held down does not act on row after row unseen. */
  async function exclusively(task: () => void | Promise<void>): Promise<void> {
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    await Promise.resolve().then(task).catch(showProblem);
    element.ariaBusy = "false";
  }

  /** With nothing selected, a key acts on the row that has the focus. */
  function perform({ run, fewest = 1 }: Action): void {
    const targets = selection.size > 0 || !rows.focused ? selection.targets : targetsOf(rows.focused);
    if (targets.ids.length >= fewest) void exclusively(() => run(targets));
  }

  const isPageSelected = () => rows.clusters.length > 0 && rows.clusters.every((row) => selection.has(row));
  const togglePage = () => selection.set(rows.clusters, !isPageSelected());
  const selectAll = () =>
    exclusively(async () => {
      const { query } = list;
      const ids = await list.matchingIds();
      if (list.query === query) selection.replace(ids, rows.clusters);
      rows.focus(undefined, { preventScroll: true });
    });

  const pageBox = h("input", { type: "checkbox", "aria-label": "Select this page" });
  pageBox.addEventListener("change", togglePage);
  const tally = h("span", { role: "status" });
  const all = button("", selectAll, "quiet");
  const none = button("Clear", () => (selection.clear(), pageBox.focus()), "quiet");
  const actions = actionsOn(list).map((action) => ({
    ...action,
    control: button(action.label, () => perform(action)),
  }));
  element.append(
    h("div", { class: "actions" }, pageBox, tally, all, none),
    h(
      "div",
      { class: "actions changes" },
      actions.map(({ control }) => control),
    ),
  );

  function show(): void {
    const { size } = selection;
    pageBox.checked = isPageSelected();
    pageBox.indeterminate = size > 0 && !pageBox.checked;
    tally.textContent = `${size > 0 ? count(size) : "None"} selected`;
    all.textContent = `Select all ${count(list.feed.total)}`;
    all.hidden = size >= list.feed.total;
    none.hidden = size === 0;
    element.classList.toggle("idle", size === 0);
    for (const { control, fewest = 1 } of actions) control.disabled = size < fewest;
  }
  selection.addEventListener("change", show);
  show();

  const shortcuts = [
    ...rows.selectingKeys,
    { keys: ["a"], does: "Select this page", run: togglePage },
    { keys: ["A"], does: "Select all that match", run: selectAll },
    { keys: ["Escape"], does: "Select none", run: () => selection.clear() },
    ...actions.map((action) => ({ keys: [action.key], does: action.label, run: () => perform(action) })),
    UNDO,
  ];
  return { element, shortcuts };
}
