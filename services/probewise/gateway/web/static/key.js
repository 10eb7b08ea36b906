// The API key. It lasts as long as the tab, and travels in a header, never in an address or a cookie.

import { find } from "./dom.js";

const STORED_AS = "probewise-key";
const dialog = find("#key-dialog");
const forget = find("#forget-key");
let question = null;

export const currentKey = () => sessionStorage.getItem(STORED_AS);

/** Resolves to whether a key was entered. Requests that are refused together share one question. */
export function askForKey(reason) {
  question ??= new Promise((resolve) => {
    find("#key-fault").textContent = currentKey() ? reason : "";
    dialog.returnValue = "";
    dialog.showModal();
    dialog.onclose = () => {
      const entered = dialog.returnValue === "use";
      if (entered) sessionStorage.setItem(STORED_AS, find("#key").value.trim());
      find("#key").value = "";
      forget.hidden = !currentKey();
      question = null;
      resolve(entered);
    };
  });
  return question;
}

forget.hidden = !currentKey();
forget.onclick = () => {
  sessionStorage.removeItem(STORED_AS);
  location.reload();
};
