// Fetch Vega from the kernel once for the whole page, however many charts there are.

import { listen } from "./common.js";

const PATIENCE_MS = 8000;
globalThis.cmrwidgetsVega ??= { loads: 0, waiting: new Set(), asker: null };
const shared = globalThis.cmrwidgetsVega;

function askForVega() {
  clearTimeout(shared.timer);
  // The newest chart asks: an older one may belong to a kernel that has since been restarted.
  shared.asker = [...shared.waiting].pop() ?? null;
  if (!shared.asker || shared.loading) return;
  shared.timer = setTimeout(() => {
    const asked = shared.asker;
    shared.asker = null;
    if ([...shared.waiting].pop() !== asked) askForVega();
  }, PATIENCE_MS);
  shared.asker.model.send({ need: "vega" });
}

async function receiveVega(message, buffers) {
  if (!("vega" in message) || shared.loading) return;
  shared.loading = true;
  try {
    if (!message.vega) throw new Error(message.error);
    const url = URL.createObjectURL(new Blob([buffers[0]], { type: "text/javascript" }));
    await import(url).finally(() => URL.revokeObjectURL(url));
    shared.loads += 1;
    for (const waiter of shared.waiting) waiter.ready();
  } catch (error) {
    shared.loading = false;
    for (const waiter of shared.waiting) waiter.failed(error);
  }
  shared.waiting.clear();
  shared.asker = null;
}

/** Call `ready` once Vega is on the page. Returns a function that gives up waiting. */
export function whenVega(model, ready, failed) {
  if (shared.loads) {
    ready();
    return () => {};
  }
  const waiter = { model, ready, failed };
  const stop = listen(model, ["msg:custom"], receiveVega);
  shared.waiting.add(waiter);
  if (!shared.asker) askForVega();
  return () => {
    stop();
    shared.waiting.delete(waiter);
    if (shared.asker === waiter) askForVega();
  };
}
