// A tab list with the usual keys: arrows, Home and End.

import { h, uniqueId } from "./dom.js";

/** `tabs` are `{key, label, panel}`. The user's choice goes to `onChoose`, which is to call `show`. */
export function tabList(label, tabs, onChoose) {
  const buttons = tabs.map(({ key, label, panel }) => {
    const id = uniqueId();
    panel.id ||= uniqueId();
    panel.setAttribute("role", "tabpanel");
    panel.setAttribute("aria-labelledby", id);
    return h(
      "button",
      { type: "button", role: "tab", id, "aria-controls": panel.id, onclick: () => onChoose(key) },
      label,
    );
  });

  function onkeydown(event) {
    const at = buttons.indexOf(event.target);
    const to = { ArrowLeft: at - 1, ArrowRight: (at + 1) % buttons.length, Home: 0, End: -1 }[event.key];
    if (to === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    buttons.at(to).focus();
    buttons.at(to).click();
  }

  function show(chosen) {
    tabs.forEach(({ key, panel }, index) => {
      panel.hidden = key !== chosen;
      buttons[index].setAttribute("aria-selected", String(key === chosen));
      buttons[index].tabIndex = key === chosen ? 0 : -1;
    });
  }

  return { element: h("div", { role: "tablist", "aria-label": label, onkeydown }, buttons), show };
}
