// A short message at the foot of the page.

import { button, fill, h } from "./dom.js";

let timer;

export function toast(message, offer) {
  const region = document.getElementById("toast");
  const hide = () => fill(region);
  const accept = () => {
    hide();
    offer.action();
  };
  fill(region, h("div", h("span", message), offer && button(offer.label, accept)));
  clearTimeout(timer);
  timer = setTimeout(hide, offer ? 10_000 : 5_000);
}
