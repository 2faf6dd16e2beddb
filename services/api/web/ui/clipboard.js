// Copying text.

import { button, h, openDialog } from "./dom.js";
import { toast } from "./toast.js";

/** Browsers keep the clipboard from pages on plain HTTP, other than localhost. There the text is shown, selected. */
export async function copy(text, confirmation) {
  try {
    await navigator.clipboard.writeText(text);
    toast(confirmation);
  } catch {
    const area = h("textarea.code", { readonly: true, rows: 8, "aria-label": "Text to copy" }, text);
    const dialog = openDialog(
      "Copy this text",
      area,
      h(
        "div.actions",
        button("Close", () => dialog.close()),
      ),
    );
    area.select();
  }
}
