// Light or dark: the system's choice, unless the reader picks the other.
import { byId } from "./dom.ts";
import { slot } from "./storage.ts";

export const THEME_EVENT = "themechange";

const picked = slot("localStorage", "theme");
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

const systemTheme = (): string => (systemIsDark.matches ? "dark" : "light");
const theme = (): string => picked.get() ?? systemTheme();

function apply(): void {
  document.documentElement.dataset.theme = theme();
  byId("theme").ariaPressed = String(theme() === "dark");
  dispatchEvent(new Event(THEME_EVENT));
}

export function startTheme(): void {
  byId("theme").addEventListener("click", () => {
    const next = theme() === "dark" ? "light" : "dark";
    picked.set(next === systemTheme() ? null : next);
    apply();
  });
  systemIsDark.addEventListener("change", apply);
  apply();
}
