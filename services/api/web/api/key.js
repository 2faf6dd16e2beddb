// The API key. It is kept for this tab only, and never goes into a link or a copied command.

import { button, h, openDialog } from "../ui/dom.js";

const SLOT = "dpsengine-api-key";
let key = stored((storage) => storage.getItem(SLOT));
let asking = null;

/** A browser that blocks site data throws here. The key then lasts until the page is closed. */
function stored(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

export const apiKey = () => key;

/** Resolves to whether a key was given. Requests that are refused together share one dialog. */
export function askForKey() {
  asking ??= new Promise((resolve) => {
    const input = h("input", { type: "password", id: "api-key", required: true, autocomplete: "off" });
    const dialog = openDialog(
      "This service needs an API key",
      h(
        "form",
        { method: "dialog" },
        h("p.lead", "Ask whoever runs it for one. The key stays in this browser tab."),
        h(
          "div.field",
          h("label", { for: input.id }, "API key"),
          h("div.control", input),
          key && h("p.fault", { role: "alert" }, "The service does not know that key."),
        ),
        h(
          "div.actions",
          button("Not now", () => dialog.close()),
          h("button.primary", { value: "use" }, "Use this key"),
        ),
      ),
    );
    dialog.addEventListener("close", () => {
      const given = dialog.returnValue === "use";
      if (given) {
        // A header holds bytes, one to a character.
        key = String.fromCharCode(...new TextEncoder().encode(input.value.trim()));
        stored((storage) => storage.setItem(SLOT, key));
      }
      asking = null;
      resolve(given);
    });
  });
  return asking;
}
