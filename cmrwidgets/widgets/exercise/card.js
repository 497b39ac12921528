// Draws a question and passes on what the learner does. Python marks it and writes the HTML.

import { element, listen } from "../toolkit/common.js";

function prose(className, html, tag = "div") {
  const node = element(tag, className);
  node.innerHTML = html;
  return node;
}

function button(className, label, action) {
  const node = element("button", className, label);
  node.type = "button";
  node.addEventListener("click", action);
  return node;
}

function render({ model, el }) {
  const page = () => model.get("_page");
  const status = element("span", "cmr-muted");
  let slow;
  const ask = (action, value) => {
    clearTimeout(slow);
    slow = setTimeout(() => {
      status.textContent = "Waiting for Python…";
    }, 400);
    model.send({ action, value });
  };

  const options = page().options.map((html, k) => {
    const letter = String.fromCharCode(65 + k);
    const node = button("cmr-option", "", () => ask("answer", letter));
    node.dataset.letter = letter;
    node.append(element("b", "", letter), prose("", html, "span"));
    return node;
  });
  const box = element("input");
  box.inputMode = "decimal";
  box.placeholder = "Your answer";
  box.setAttribute("aria-label", "Your answer");
  const check = () => ask("answer", box.value);
  box.addEventListener("keydown", (event) => event.key === "Enter" && check());
  const entry = [box, element("span", "", page().unit ?? ""), button("cmr-check", "Check", check)];

  const hint = button("", "", () => ask("hint"));
  const reveal = button("", "", () => ask("reveal"));
  const actions = element("div", "cmr-actions");
  actions.append(...(page().unit === null ? [] : entry), hint, reveal, status);
  const choices = element("div", "cmr-options");
  choices.append(...options);
  const title = element("div", "cmr-exercise-title");
  const question = element("div");
  const feedback = element("div");
  feedback.setAttribute("role", "status");
  const hints = element("div", "cmr-hints");
  const solution = element("div", "cmr-solution");

  const card = element("div", "cmr-view cmr-exercise");
  card.setAttribute("data-lm-suppress-shortcuts", "true");
  card.append(title, question, choices, actions, feedback, hints, solution);
  el.append(card);

  let given = "";
  const draw = () => {
    const now = page();
    if (now.given !== given) {
      given = now.given;
      box.value = given;
    }
    for (const option of options) {
      const chosen = option.dataset.letter === given;
      option.setAttribute("aria-pressed", chosen);
      option.dataset.tone = chosen ? now.tone : "";
      option.disabled = now.locked && !chosen;
    }
    card.dataset.tone = now.tone;
    title.textContent = now.title;
    question.innerHTML = now.question;
    feedback.className = now.feedback ? `cmr-feedback cmr-${now.tone}` : "";
    feedback.innerHTML = now.feedback;
    hints.replaceChildren(...now.hints.map((html) => prose("cmr-note", html)));
    const label = now.hints.length && now.hintsLeft ? "Another hint" : "Hint";
    hint.textContent = now.hintsLeft === null ? "" : label;
    hint.disabled = !now.hintsLeft;
    solution.innerHTML = now.solution;
    reveal.textContent = now.reveal;
  };
  draw();
  const stops = [
    listen(model, ["change:_page"], draw),
    // anywidget drops the listener with which ipywidgets marks a widget whose kernel has gone.
    listen(model, ["comm_live_update"], () => el.classList.add("jupyter-widgets-disconnected")),
    listen(model, ["msg:custom"], () => {
      clearTimeout(slow);
      status.textContent = "";
    }),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}

export default { render };
