// The state in the address, after the #, so that a link or a reload restores it and no server sees it.

import { EXAMPLES } from "./model/examples.js";
import { load, on, state } from "./state.js";
import { debounce } from "./ui/timing.js";
import { toast } from "./ui/toast.js";

const PREFIX = "#v1=";
// Chromium refuses addresses of over 2 MB.
const LONGEST_LINK = 1_000_000;
const LARGEST_STATE = 20_000_000;

async function encode(saved) {
  const packed = new Blob([JSON.stringify(saved)]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

async function decode(text) {
  const bytes = Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
  const reader = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")).getReader();
  const parts = [];
  for (let size = 0; size <= LARGEST_STATE;) {
    const { done, value } = await reader.read();
    if (done) return JSON.parse(await new Blob(parts).text());
    parts.push(value);
    size += value.length;
  }
  throw new RangeError("The link unpacks to too much.");
}

/** The link that restores the page as it is now, or null if it would be too long. */
export async function linkToPage() {
  const { unparsed: _unparsed, ...saved } = state;
  const link = new URL(PREFIX + (await encode(saved)), location.href).href;
  return link.length <= LONGEST_LINK ? link : null;
}

async function restore() {
  if (location.hash.startsWith(PREFIX)) {
    try {
      return load(await decode(location.hash.slice(PREFIX.length)));
    } catch {
      toast("This link is damaged or cut short, so its model could not be restored.");
    }
  }
  if (!("model" in state)) load(EXAMPLES[0]);
}

/** Load the state from the address, and keep the two in step from then on. */
export async function followAddress() {
  await restore();
  const save = debounce(async () => history.replaceState(null, "", (await linkToPage()) ?? location.pathname), 400);
  on("model", save);
  on("options", save);
  addEventListener("hashchange", restore);
}
