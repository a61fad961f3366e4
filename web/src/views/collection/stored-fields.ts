// Every field of each record form and what is kept of it, from the schema's `x-stored`.
import type { Schema } from "../../api/documents.ts";
import { getOpenApi, getSchema } from "../../api/public.ts";
import { fill, h } from "../../dom.ts";
import type { Product } from "../../product.ts";
import { setParameters, type Route } from "../../route.ts";
import { dottedName } from "../../ui/code-block.ts";
import { segmented } from "../../ui/controls.ts";
import { card } from "../../ui/layout.ts";
import { table } from "../../ui/table.ts";

const DROPPED = "Not stored";

interface Field {
  path: string;
  meaning: string;
  stored: string;
}

function fieldsOf(schema: Schema, path = ""): Field[] {
  const stored = schema["x-stored"];
  if (stored !== undefined) return [{ path, meaning: schema.description ?? "", stored }];
  if (schema.items) return fieldsOf(schema.items, `${path}[]`);
  return Object.entries(schema.properties ?? {}).flatMap(([name, it]) => fieldsOf(it, path ? `${path}.${name}` : name));
}

function fieldTable(fields: Field[]): HTMLElement {
  return table(
    "Fields",
    fields,
    [
      { heading: "Field", cell: ({ path }) => dottedName(path) },
      { heading: "Meaning", cell: ({ meaning }) => meaning },
      {
        heading: "What is kept",
        cell: ({ stored }) => h("span", { class: stored === DROPPED ? "badge fixed" : "kept" }, stored),
      },
    ],
    "definitions",
  );
}

/** /v1/schema holds the FailureRecord's forms, which every project takes. An event is described only where its route is. */
async function loadForms({ kind }: Product): Promise<[id: string, form: Schema][]> {
  const event = kind === "crashes" ? "SentryEvent" : "VibeToolsEvent";
  const [described, records] = await Promise.all([kind === "failures" ? undefined : getOpenApi(), getSchema()]);
  const events = Object.entries(described?.components.schemas ?? {}).filter(([name]) => name === event);
  return [...events, ...Object.entries(records.$defs ?? {})];
}

export async function loadStoredFields({ product, parameters }: Route): Promise<HTMLElement> {
  const source = product.kind === "failures" ? "/v1/schema" : "/v1/openapi.json";
  const forms = (await loadForms(product))
    .map(([id, form]) => ({ id, label: form.title ?? id, fields: fieldsOf(form) }))
    .filter(({ fields }) => fields.length > 0);
  const hint = [
    "From the ",
    h("a", { href: source }, "schema"),
    " that the service enforces. Any other field is dropped.",
    product.kind !== "failures" && ` ${product.name} may send each of these forms.`,
  ];
  const first = forms.find(({ id }) => id === parameters.get("form")) ?? forms[0];
  const body = h("div", {}, first && fieldTable(first.fields));
  const action =
    first &&
    forms.length > 1 &&
    segmented("Record form", forms, first.id, ({ id, fields }) => {
      setParameters({ form: id });
      fill(body, fieldTable(fields));
    });
  return card({ title: "Stored fields", hint, action }, body);
}
