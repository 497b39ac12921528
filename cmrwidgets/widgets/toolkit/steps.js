// A lesson's steps: a number for each, the text of one, and the way on.

import { element, listen } from "./common.js";

function render({ model, el }) {
  el.classList.add("cmr-view", "cmr-try");
  const button = (label, step) =>
    Object.assign(element("button", "", label), {
      type: "button",
      onclick: () => model.send({ step: step() }),
    });
  const numbers = model.get("texts").map((_, step) => button("", () => step));
  // The texts lie on top of each other, so that the bar is always as tall as the longest.
  const texts = model
    .get("texts")
    .map((html) => Object.assign(element("div"), { innerHTML: html }));
  const next = button("Next", () => model.get("current") + 1);
  const [side, list, page] = ["side", "numbers", "texts"].map((n) =>
    element("div", `cmr-try-${n}`),
  );
  next.className = "cmr-try-next";
  page.setAttribute("aria-live", "polite");
  list.append(...numbers);
  side.append(element("b", "", "Try it"), list);
  page.append(...texts);
  el.append(side, page, next);

  function draw() {
    const ticked = model.get("ticked"),
      current = model.get("current"),
      awaited = model.get("awaited");
    for (const [step, number] of numbers.entries()) {
      number.textContent = ticked[step] ? "✓" : step + 1;
      number.classList.toggle("cmr-ticked", ticked[step]);
      number.setAttribute("aria-label", `Step ${step + 1}${ticked[step] ? ", done" : ""}`);
      number.setAttribute("aria-current", step === current ? "step" : "false");
      texts[step].style.visibility = step === current ? "" : "hidden";
    }
    const last = current === texts.length - 1;
    next.textContent = last ? "Done" : "Next";
    next.style.visibility = last && (ticked[current] || awaited.name) ? "hidden" : "";
    next.classList.toggle("cmr-ready", !awaited.name);
    el.dataset.progress = JSON.stringify({ current, ticked, awaited });
  }
  draw();
  return listen(model, ["change:ticked", "change:current", "change:awaited"], draw);
}

export default { render };
