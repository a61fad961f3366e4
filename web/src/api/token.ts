// The admin token. It lives in session storage, which ends with its tab, and open tabs hand it to new ones.
import { slot } from "../storage.ts";

/** How long a new tab waits for an open one before it asks the maintainer. */
const HANDOVER_MS = 300;

type Message = { type: "ask" } | { type: "give"; token: string } | { type: "forget" };

const kept = slot("sessionStorage", "admin-token");
/** Reaches only this origin's pages in this browser profile. */
const otherTabs = new BroadcastChannel("admin-token");
const tell = (message: Message): void => otherTabs.postMessage(message);

let handover: Promise<void> = Promise.resolve();

export const token = (): string | null => kept.get();
export const isSignedIn = (): boolean => token() !== null;
export const keepToken = (accepted: string): void => kept.set(accepted);

/** For a token that the service refused. Another tab may hold a newer one. */
export const dropToken = (): void => kept.set(null);

export function forgetTokenEverywhere(): void {
  dropToken();
  tell({ type: "forget" });
}

/** Resolves once this tab has the token, or no other tab has answered in time. */
export const tokenHandover = (): Promise<void> => handover;

/** `onChange` runs when another tab takes the token away, or gives it too late for `tokenHandover`. */
export function shareToken(onChange: () => void): void {
  let endWait: (() => void) | undefined;
  otherTabs.addEventListener("message", ({ data }: MessageEvent<Message>) => {
    const own = token();
    if (data.type === "ask" && own !== null) tell({ type: "give", token: own });
    if (data.type === "give" && own === null) {
      keepToken(data.token);
      (endWait ?? onChange)();
    }
    if (data.type === "forget" && own !== null) {
      dropToken();
      onChange();
    }
  });
  if (isSignedIn()) return;
  handover = new Promise((resolve) => {
    endWait = () => {
      endWait = undefined;
      resolve();
    };
    setTimeout(endWait, HANDOVER_MS);
  });
  tell({ type: "ask" });
}
