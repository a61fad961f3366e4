// Web storage that still works, for this page load, where the browser refuses it.

export interface Slot {
  get(): string | null;
  set(value: string | null): void;
}

export function slot(area: "localStorage" | "sessionStorage", key: string): Slot {
  let fallback: string | null = null;
  return {
    get() {
      try {
        return window[area].getItem(key) ?? fallback;
      } catch {
        return fallback;
      }
    },
    set(value) {
      try {
        fallback = null;
        if (value === null) window[area].removeItem(key);
        else window[area].setItem(key, value);
      } catch {
        fallback = value;
      }
    },
  };
}
