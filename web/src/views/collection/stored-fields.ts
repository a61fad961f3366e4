// Every field of each record form and what is kept of it, from the schema's `x-stored`.
import type { Schema } from "../../api/documents.ts";
import { fill, h } from "../../dom.ts";
import { setParameters } from "../../route.ts";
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
      { heading: "Field", cell: ({ path }) => h("code", {}, path) },
      { heading: "Meaning", cell: ({ meaning }) => meaning },
      {
        heading: "What is kept",
        cell: ({ stored }) => h("span", { class: stored === DROPPED ? "badge fixed" : "kept" }, stored),
      },
    ],
    "definitions",
  );
}

export function storedFields(schema: Schema, parameters: URLSearchParams): HTMLElement {
  const forms = Object.entries(schema.$defs ?? {})
    .map(([id, form]) => ({ id, label: form.title ?? id, fields: fieldsOf(form) }))
    .filter(({ fields }) => fields.length > 0);
  const first = forms.find(({ id }) => id === parameters.get("form")) ?? forms[0];
  const body = h("div", {}, fieldTable(first?.fields ?? []));
  const action = segmented("Record form", forms, first?.id ?? "", ({ id, fields }) => {
    setParameters({ form: id });
    fill(body, fieldTable(fields));
  });
  const hint = [
    "From the ",
    h("a", { href: "/v1/schema" }, "schema"),
    " that the service enforces. Any other field is dropped.",
  ];
  return card({ title: "Stored fields", hint, action }, body);
}
