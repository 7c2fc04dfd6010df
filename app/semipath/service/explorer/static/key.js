/** The API key. It stays in this tab, and goes into no link and no snippet. */

import { byId } from "./dom.js";

const STORED_AS = "semipath-key";

/** Browsers that block storage throw at the first touch. */
function storage() {
  try {
    return sessionStorage;
  } catch {
    return undefined;
  }
}

let key = storage()?.getItem(STORED_AS) ?? "";
/** @type {Promise<boolean> | undefined} */
let prompt;

export function authorization() {
  // A header holds bytes, not characters.
  return key ? `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}` : undefined;
}

/** Whether one was entered. All calls that were refused share one prompt. */
export function askForKey() {
  prompt ??= new Promise((resolve) => {
    const dialog = byId("key-dialog", HTMLDialogElement);
    const input = byId("key", HTMLInputElement);
    byId("key-problem", HTMLElement).textContent = key ? "The service refused that key. Try again." : "";
    dialog.returnValue = "";
    dialog.onclose = () => {
      const isEntered = dialog.returnValue === "entered";
      key = isEntered ? input.value.trim() : "";
      storage()?.setItem(STORED_AS, key);
      input.value = "";
      prompt = undefined;
      resolve(isEntered);
    };
    dialog.showModal();
  });
  return prompt;
}
