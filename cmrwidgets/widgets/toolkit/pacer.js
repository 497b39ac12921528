// Ask the kernel for each next chunk of a long run, and show a bar while it is busy.

import { listen } from "./common.js";
import { tendControls } from "./inputs.js";

function render({ model, el }) {
  el.classList.add("cmr-pacer");
  let timer;
  const ask = () => {
    clearTimeout(timer);
    const turn = model.get("turn");
    el.classList.toggle("cmr-running", turn > 0);
    if (turn) timer = setTimeout(() => model.send({ turn }), model.get("pause") * 1000);
  };
  const showBusy = () => el.classList.toggle("cmr-busy", model.get("busy"));
  const stops = [
    listen(model, ["change:turn"], ask),
    listen(model, ["change:busy"], showBusy),
    tendControls(el),
  ];
  ask();
  showBusy();
  return () => {
    clearTimeout(timer);
    for (const stop of stops) stop();
  };
}

export default { render };
