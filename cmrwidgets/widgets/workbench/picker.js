// A set of buttons that Python fills and listens to. Python may answer a press with a file.

import { element, listen } from "../toolkit/common.js";

function render({ model, el }) {
  el.classList.add("cmr-view", "cmr-picker", `cmr-${model.get("look")}`);
  // Every view of the model hears the answer, but only the one that asked saves the file.
  const asker = Math.random().toString(36).slice(2);
  let drawn = "";

  function button(item, index) {
    const node = element("button", "cmr-pick");
    node.type = "button";
    node.title = item.hint;
    node.disabled = item.disabled;
    node.dataset.lmSuppressShortcuts = "true";
    if (item.badge) node.append(element("i", "", item.badge));
    node.append(element("b", "", item.label));
    if (item.detail) node.append(element("span", "", item.detail));
    node.addEventListener("click", () => {
      node.classList.add("cmr-waiting");
      model.send({ index, label: item.label, asker });
    });
    return node;
  }

  function draw() {
    const items = model.get("items"),
      chosen = model.get("chosen");
    // Buttons are kept if they can be, so that the keyboard's focus stays where it was.
    if (drawn !== JSON.stringify(items)) el.replaceChildren(...items.map(button));
    drawn = JSON.stringify(items);
    [...el.children].forEach((node, index) => {
      if (chosen) node.setAttribute("aria-pressed", chosen.includes(index));
    });
  }

  function hear(message, buffers) {
    if (message.asker !== asker) return;
    el.children[message.index]?.classList.remove("cmr-waiting");
    if (!message.file) return;
    const link = element("a");
    link.href = URL.createObjectURL(new Blob(buffers, { type: "application/octet-stream" }));
    link.download = message.file;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  const stops = [
    listen(model, ["change:items", "change:chosen"], draw),
    listen(model, ["msg:custom"], hear),
  ];
  draw();
  return () => {
    for (const stop of stops) stop();
  };
}

export default { render };
