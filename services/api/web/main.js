// Puts the page together.

import { mountAnswers } from "./answers/workspace.js";
import { mountEditor } from "./editor/editor.js";
import { acceptDrops } from "./files/drop.js";
import { followAddress, linkToPage } from "./link.js";
import { copy } from "./ui/clipboard.js";
import { toast } from "./ui/toast.js";

const answers = document.getElementById("answers");

mountEditor(document.getElementById("editor"));
mountAnswers(answers);
acceptDrops();

document.getElementById("skip").addEventListener("click", () => answers.focus());
document.getElementById("copy-link").addEventListener("click", async () => {
  const link = await linkToPage();
  if (link) copy(link, "Link copied. It restores this model.");
  else toast("This model is too large for a link. Copy its JSON instead.");
});

await followAddress();
