// The text of a user's wrangler.toml: the package's own, comments included, with their names and project in it.
import { stringify } from "smol-toml";
import { readPackageFile } from "./package.ts";

export interface Plan {
  worker: string;
  /** The package's folder, from the user's, with forward slashes. */
  packagePath: string;
  project: {
    name: string;
    id: number;
    title?: string;
    modules: string[];
    repository?: string;
    source_url?: string;
    sessions?: boolean;
  };
  domain?: string;
  location?: string;
}

const assignments = (values: object): string => stringify(values).trim();

export function configText({ worker, packagePath, project, domain, location }: Plan): string {
  let text = readPackageFile("wrangler.toml").replaceAll("\r\n", "\n");
  const edit = (pattern: RegExp, change: (...found: string[]) => string): void => {
    if (!pattern.test(text)) throw new Error(`The package's wrangler.toml has nothing like ${pattern.source}.`);
    text = text.replace(pattern, change);
  };
  const setting = (key: string, value: (old: string) => string): void =>
    edit(RegExp(`^${key} = "(.*)"$`, "m"), (_, old = "") => assignments({ [key]: value(old) }));

  const routes = domain ? `\nroutes = [{ pattern = "${domain}", custom_domain = true }]` : "";
  edit(/^name = .*$/m, () => assignments({ name: worker }) + routes);
  setting("bucket_name", () => `${worker}-records`);
  for (const key of ["main", "directory"]) setting(key, (old) => `${packagePath}/${old}`);
  edit(/^\[build\]\n(.+\n)*\n/m, () => "");
  edit(/docs\/[\w-]+\.md/g, (page) => `${packagePath}/${page}`);

  const vars = { DEFAULT_PRODUCT: project.name, PUBLIC_URL: domain && `https://${domain}`, LOCATION_HINT: location };
  edit(
    /^\[vars\]\n(.+\n)*/m,
    (table) => `${table}${assignments(vars)}\n\n[[vars.PROJECTS]]\n${assignments(project)}\n`,
  );

  return `# This file is yours to edit and commit. Upgrading forge-telemetry leaves it alone.\n${text}`;
}
