// Ask the kernel for each next chunk of a long run, and say what it is busy with.

import { element, listen } from "./common.js";
import { tendControls } from "./inputs.js";

/** Return a line on the fit that is awaited, and how to bring it up to date. */
function statusLine(model) {
  const line = element("div", "cmr-status");
  const [mark, text] = [element("b", "", "Rough answer"), element("span")];
  const [bar, stop] = [element("progress"), element("button", "", "Stop")];
  text.setAttribute("role", "status");
  bar.setAttribute("aria-label", "Progress");
  stop.addEventListener("click", () => model.send({ stop: true }));
  line.append(mark, text, bar, stop);
  const update = (status) => {
    if (text.textContent !== (status.text ?? "")) text.textContent = status.text ?? "";
    bar.value = status.share ?? 0;
    line.hidden = !status.text;
    mark.hidden = !status.rough;
    bar.hidden = status.share == null;
    stop.hidden = !status.stoppable;
  };
  return [line, update];
}

function render({ model, el }) {
  el.classList.add("cmr-pacer");
  const [line, update] = statusLine(model);
  el.append(line);
  let timer;
  const ask = () => {
    clearTimeout(timer);
    const turn = model.get("turn");
    el.classList.toggle("cmr-running", turn > 0);
    if (turn) timer = setTimeout(() => model.send({ turn }), model.get("pause") * 1000);
  };
  const showBusy = () => el.classList.toggle("cmr-busy", model.get("busy"));
  const showStatus = () => {
    const status = model.get("status");
    el.classList.toggle("cmr-fitting", Boolean(status.text));
    el.classList.toggle("cmr-behind", Boolean(status.outdated));
    update(status);
  };
  const stops = [
    listen(model, ["change:turn"], ask),
    listen(model, ["change:busy"], showBusy),
    listen(model, ["change:status"], showStatus),
    tendControls(el),
  ];
  ask();
  showBusy();
  showStatus();
  return () => {
    clearTimeout(timer);
    for (const stop of stops) stop();
  };
}

export default { render };
