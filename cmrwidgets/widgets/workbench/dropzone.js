// Take files by click or by drop, and send them to the kernel.

import { element } from "../toolkit/common.js";

const PIECE = 4 * 2 ** 20; // Jupyter's server closes the connection on a message over 10 MiB

function render({ model, el }) {
  el.classList.add("cmr-view");
  const zone = element("label", "cmr-dropzone");
  const input = Object.assign(element("input"), { type: "file", multiple: true });
  const title = element("b", "", model.get("label"));
  input.dataset.lmSuppressShortcuts = "true";
  zone.append(input, title, element("span", "", model.get("detail")));
  el.append(zone);

  async function send(files) {
    if (!files.length) return;
    title.textContent = "Reading…";
    const listed = files.map(({ name, size }) => ({ name, size }));
    try {
      const total = files.reduce((sum, file) => sum + file.size, 0);
      for (const [index, file] of total > model.get("most") ? [] : files.entries()) {
        for (let at = 0; at < file.size; at += PIECE) {
          model.send({ index, at }, undefined, [await file.slice(at, at + PIECE).arrayBuffer()]);
        }
      }
    } catch {
      // A folder, or a locked file. Python sees that the bytes are missing, and says so.
    }
    model.send({ files: listed });
    title.textContent = model.get("label");
    input.value = ""; // or choosing the same file again, now corrected, would do nothing
  }

  input.addEventListener("change", () => send([...input.files]));
  for (const type of ["dragenter", "dragover", "dragleave", "drop"]) {
    zone.addEventListener(type, (event) => {
      event.preventDefault();
      event.stopPropagation();
      zone.classList.toggle("cmr-over", type === "dragenter" || type === "dragover");
      if (type === "drop") send([...event.dataTransfer.files]);
    });
  }
}

export default { render };
