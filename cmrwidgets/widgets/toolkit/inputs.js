// Mend two things in ipywidgets' controls: what can be typed beside a slider, and accessible names.

/** Read "20%", "1,200", "0,2" or "−1.5" as a number. Beside a percentage, "20" is 20% too. */
function readNumber(text, percentage) {
  const bare = text.replace(/[\s%]/g, "").replace("−", "-");
  const grouped = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(bare);
  const number = Number.parseFloat(grouped ? bare.replaceAll(",", "") : bare.replace(",", "."));
  return text.includes("%") || (percentage && number >= 1) ? number / 100 : number;
}

function nameControls(root) {
  for (const control of root.querySelectorAll(".cmr-control")) {
    const label = control.querySelector(".widget-label")?.textContent.trim();
    if (!label) continue;
    const name = (selector, text, role) => {
      for (const node of control.querySelectorAll(selector)) {
        node.setAttribute("aria-label", text);
        node.setAttribute("role", role);
      }
    };
    name(".noUi-handle", label, "slider");
    name(".widget-readout", `${label}: type a value`, "textbox");
  }
  for (const node of root.querySelectorAll(".cmr-choice button, .widget-toggle-button")) {
    node.setAttribute("aria-pressed", node.classList.contains("mod-active"));
  }
  // What scrolls must be within reach of the keyboard.
  for (const node of root.querySelectorAll(".cmr-scrolls, .cmr-table, .cmr-code")) {
    if (node.scrollHeight > node.clientHeight || node.scrollWidth > node.clientWidth)
      node.tabIndex = 0;
  }
}

/** Look after the controls of the dashboard that `node` comes to be in. Returns how to stop. */
export function tendControls(node) {
  let root, timer, edited;
  const soon = () => {
    timer ??= setTimeout(() => {
      timer = null;
      nameControls(root);
    }, 150);
  };
  const translate = ({ target, type, key }) => {
    if (!target.matches(".widget-readout") || target.closest(".cmr-dashboard") !== root) return;
    if (type === "input") edited = true;
    // ipywidgets reads the box only on Enter, and would otherwise leave stray text in it.
    const enter = { key: "Enter", keyCode: 13, bubbles: true };
    if (type === "blur" && edited) target.dispatchEvent(new KeyboardEvent("keydown", enter));
    if (key !== "Enter") return;
    edited = false;
    const percentage = Boolean(target.closest(".cmr-percentage"));
    target.textContent = String(readNumber(target.textContent, percentage));
  };
  const changes = new MutationObserver(soon);
  const arrival = new ResizeObserver(() => {
    root = node.closest(".cmr-dashboard");
    if (!root) return;
    arrival.disconnect();
    for (const type of ["input", "keydown", "blur"]) root.addEventListener(type, translate, true);
    changes.observe(root, { childList: true, subtree: true, attributeFilter: ["class"] });
    soon();
  });
  arrival.observe(node);
  return () => {
    clearTimeout(timer);
    arrival.disconnect();
    changes.disconnect();
  };
}
