// node tour.js BROWSER ADDRESS FOLDER: run the notebook, use each widget, and save its picture.

import { createServer } from "node:net";
import process from "node:process";
import puppeteer from "puppeteer-core";

const [executablePath, address, folder] = process.argv.slice(2);
const PATIENCE_MS = 400_000; // a first fit compiles

// Whatever a browser asks of the internet, for itself or for the page, ends here.
const deadEnd = createServer((socket) => socket.destroy());
await new Promise((listening) => deadEnd.listen(0, "127.0.0.1", listening));
const { port } = deadEnd.address();
const firefox = {
  browser: "firefox",
  extraPrefsFirefox: {
    "network.proxy.type": 1,
    "network.proxy.http": "127.0.0.1",
    "network.proxy.http_port": port,
    "network.proxy.ssl": "127.0.0.1",
    "network.proxy.ssl_port": port,
    "network.proxy.failover_direct": false,
    "network.proxy.allow_bypass": false,
  },
};
const chromium = {
  args: [
    "--disable-gpu",
    `--proxy-server=127.0.0.1:${port}`,
    ...(process.getuid() === 0 ? ["--no-sandbox"] : []),
  ],
};

const browser = await puppeteer.launch({
  executablePath,
  timeout: PATIENCE_MS,
  protocolTimeout: PATIENCE_MS,
  defaultViewport: { width: 1366, height: 768 },
  ...(executablePath.includes("firefox") ? firefox : chromium),
});
const report = { browser: await browser.version(), widgets: 0, faults: [] };
const page = await browser.newPage();
page.setDefaultTimeout(PATIENCE_MS);
page.on("request", (request) => {
  const inside = address.slice(0, address.search(/(lab\/tree|notebooks)\//));
  if (request.url().startsWith("http") && !request.url().startsWith(inside)) {
    report.faults.push(`asked for ${request.url()}`);
  }
});

const until = (test, ...values) => page.waitForFunction(test, { polling: 500 }, ...values);
const settled = () =>
  until(() => !document.querySelector(".cmr-busy:not(.cmr-running), .cmr-drawing"));

async function runCell(index) {
  await page.evaluate(async (i) => {
    const app = window.jupyterapp;
    app.shell.currentWidget.content.activeCellIndex = i;
    await app.commands.execute("notebook:run-cell");
  }, index);
  const widget = await until(
    (i) => window.jupyterapp.shell.currentWidget.content.widgets[i].node.querySelector(".cmr-live"),
    index,
  );
  await widget.evaluate((node) => node.scrollIntoView({ block: "center" }));
  await until((node) => node.querySelector("canvas, svg.marks, .cmr-dropzone"), widget);
  await settled();
  return widget;
}

/** Upload a file, or else click on a slider, or else in the grid; the widget's text must change. */
async function use(widget) {
  const before = await widget.evaluate((node) => node.textContent);
  const shown = async (selector) => {
    for (const part of await widget.$$(selector)) if (await part.isVisible()) return part;
  };
  const slider = await shown(".noUi-base");
  if (await shown(".cmr-dropzone")) {
    await (await widget.$("input[type=file]")).uploadFile(`${folder}/upload.csv`);
  } else {
    const target = slider ?? (await shown("canvas"));
    const { width, height } = await target.boundingBox();
    await target.click({ offset: { x: (slider ? 0.85 : 0.3) * width, y: height / 2 } });
  }
  const changed = (node, text) => node.textContent !== text;
  await page.waitForFunction(changed, { polling: 500, timeout: 90_000 }, widget, before);
  await new Promise((resume) => setTimeout(resume, 1500));
  await settled();
}

try {
  await page.goto(address);
  await until(() => window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel);
  await until(() => !document.querySelector("#jupyterlab-splash"));
  await page.addStyleTag({ content: ".Toastify { display: none }" }); // the offer of news
  // From here on, because Notebook 7 can throw in its own shortcuts while it starts.
  page.on("pageerror", (error) => report.faults.push(String(error)));
  const cells = await page.evaluate(
    () => window.jupyterapp.shell.currentWidget.content.widgets.length,
  );
  for (let index = 0; index < cells; index++) {
    const widget = await runCell(index);
    await widget.screenshot({ path: `${folder}/${index}-opened.png` });
    await use(widget).catch((error) => report.faults.push(`cell ${index}: ${error}`));
    await widget.evaluate((node) => node.scrollIntoView({ block: "center" }));
    await page.screenshot({ path: `${folder}/${index}.png` });
    report.widgets += 1;
  }
  const wrong = await page.$$eval(".cmr-still, .cmr-dashboard .cmr-error", (nodes) =>
    nodes.filter((node) => node.checkVisibility()).map((node) => `shows: ${node.textContent}`),
  );
  report.faults.push(...wrong);
} catch (error) {
  report.faults.push(String(error));
  await page.screenshot({ path: `${folder}/failure.png` });
} finally {
  await browser.close();
  deadEnd.close();
}
console.log(JSON.stringify(report));
