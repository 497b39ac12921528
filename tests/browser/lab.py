"""A real JupyterLab in Chromium, with every request to anywhere else blocked and counted."""

import ast
import json
import re
import shutil
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import nbformat

from tests.browser.server import TIMEOUT, serve

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
STALLED = "JupyterLab did not answer"
PANEL = "window.jupyterapp.shell.currentWidget"


def find_browser():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


@contextmanager
def open_lab(width=1366, height=768):
    """Start JupyterLab and Chromium on an empty notebook that has imported cmrwidgets as cmr."""
    from playwright.sync_api import sync_playwright

    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        origin, token = stack.enter_context(serve(home))
        browser = stack.enter_context(sync_playwright()).chromium.launch(
            executable_path=find_browser(), args=["--disable-gpu"]
        )
        stack.callback(browser.close)
        context = browser.new_context(viewport={"width": width, "height": height})
        yield Lab(context, origin, token, home / "notebooks")


class Lab:
    """Drives one page. `blocked` lists outside requests, and `errors` uncaught script errors."""

    def __init__(self, context, origin, token, folder):
        self.folder, self.blocked, self.errors = folder, [], []
        self.stalled = False
        outside = re.compile(rf"^(?!(http|ws)://{re.escape(origin)}/)(https?|wss?)://")
        context.route(
            outside, lambda route: (self.blocked.append(route.request.url), route.abort())
        )
        context.route_web_socket(outside, lambda socket: self.blocked.append(socket.url))
        self.page = context.new_page()
        self.page.set_default_timeout(TIMEOUT * 1000)
        self.page.on("pageerror", lambda error: self.errors.append(error.stack or str(error)))
        self.page.on("dialog", lambda dialog: dialog.accept())
        self.page.goto(f"http://{origin}/lab?token={token}")
        self._wait_for_app()
        self.new_notebook("scratch.ipynb")

    def evaluate(self, function, argument=None):
        """Call a function in the page. Playwright alone would wait for its promise for ever."""
        stalled, self.stalled = self.stalled, True
        answer = self.page.evaluate(
            f"""(argument) => new Promise((resolve, reject) => {{
                setTimeout(() => reject(new Error("{STALLED}")), {TIMEOUT * 1000});
                Promise.resolve(({function})(argument)).then(resolve, reject);
            }})""",
            argument,
        )
        self.stalled = stalled
        return answer

    def open(self, name):
        """Bring a notebook of `self.folder` to the front, and wait for its kernel."""
        self.evaluate(
            """async (path) => {
                const panel = await jupyterapp.commands.execute("docmanager:open", {path});
                await panel.context.ready;
                await panel.sessionContext.ready;
                jupyterapp.shell.activateById(panel.id);
            }""",
            name,
        )
        self.page.wait_for_function(f"(path) => {PANEL}?.context?.path === path", arg=name)

    def new_notebook(self, name):
        """Open an empty notebook, whose own kernel has imported cmrwidgets as cmr."""
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        nbformat.write(
            nbformat.v4.new_notebook(metadata={"kernelspec": kernel}), self.folder / name
        )
        self.open(name)
        self.execute("import cmrwidgets as cmr")

    def close_notebook(self):
        """Shut the front notebook and its kernel without saving, and return to the scratch one."""
        self.evaluate(
            f"""async () => {{
                const panel = {PANEL};
                await panel.sessionContext.shutdown();
                panel.context.model.dirty = false;
                panel.dispose();
            }}"""
        )
        self.open("scratch.ipynb")

    def run(self, code, *, wait=True):
        """Run code in a new cell, and return a locator of its output."""
        index = self.evaluate(
            f"""async ([source, wait]) => {{
                const notebook = {PANEL}.content, index = notebook.widgets.length;
                notebook.model.sharedModel.insertCell(
                    index, {{cell_type: "code", source, metadata: {{trusted: true}}}});
                notebook.activeCellIndex = index;
                notebook.deselectAll();
                await notebook.widgets[index].ready;
                const done = jupyterapp.commands.execute("notebook:run-cell");
                if (wait) await done;
                return index;
            }}""",
            [code, wait],
        )
        for output in self.outputs(index):
            if output["output_type"] == "error":
                raise AssertionError("\n".join(output["traceback"]))
        return self.cells.nth(index).locator(".jp-Cell-outputArea")

    def show(self, code):
        """Run code that ends in a widget, wait for its charts, and return a locator of it."""
        widget = self.run(code).locator(".cmr-dashboard, .cmr-view").first
        widget.wait_for()
        self.settle()
        return widget

    @property
    def cells(self):
        panel = self.page.evaluate(f"{PANEL}.id")
        return self.page.locator(f'[id="{panel}"] .jp-Cell')

    def outputs(self, index):
        """Return a cell's outputs as they would be saved."""
        script = f"(i) => {PANEL}.content.widgets[i].model.toJSON().outputs ?? []"
        return self.page.evaluate(script, index)

    def execute(self, code):
        """Run code in the kernel, outside any cell."""
        self._request(code, {})

    def value(self, expression):
        """Return the value in the kernel of an expression: numbers, text, lists and dicts."""
        dumped = (
            f"__import__('json').dumps(({expression}), "
            "default=lambda x: x.tolist() if hasattr(x, 'tolist') else str(x))"
        )
        answer = self._request("", {"value": dumped})["user_expressions"]["value"]
        assert answer["status"] == "ok", f"{expression}: {answer['ename']}: {answer['evalue']}"
        return json.loads(ast.literal_eval(answer["data"]["text/plain"]))

    def until(self, expression):
        """Wait until an expression is true in the kernel, and the page has caught up."""
        self.wait_for(lambda: self.value(f"bool({expression})"), expression)
        self.settle()

    def wait_for(self, condition, what="the condition"):
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            assert time.monotonic() < deadline, f"Gave up waiting for {what}"
            self.page.wait_for_timeout(50)

    def settle(self):
        """Wait until no widget is working and the charts have stopped changing."""
        working = ".cmr-busy:not(.cmr-running), .cmr-fitting, .cmr-drawing"
        self.page.wait_for_function(f"() => !document.querySelector('{working}')")
        self.evaluate(
            """async () => {
                const frame = () => new Promise(requestAnimationFrame);
                for (let i = 0; i < 4; i++) await frame();
            }"""
        )

    def slide(self, widget, label, fraction):
        """Drag the handle of the slider with this label to a fraction of its track."""
        slider = self.control(widget, label)
        slider.locator(".noUi-handle").hover()
        track = slider.locator(".noUi-base").bounding_box()
        self.page.mouse.down()
        self.page.mouse.move(track["x"] + fraction * track["width"], track["y"], steps=3)
        self.page.mouse.up()

    def control(self, widget, label):
        return widget.locator(".cmr-control").filter(has=self.page.get_by_text(label, exact=True))

    def press(self, widget, label):
        words = r"\s".join(map(re.escape, label.split()))
        widget.locator("button").filter(has_text=re.compile(rf"^\s*{words}\s*$")).click()

    def picture(self, part):
        """Return a value that changes when the charts or canvases in this part do."""
        return part.evaluate(
            """(node) => [...node.querySelectorAll("svg.marks, canvas")]
                .map((n) => n.toDataURL ? n.toDataURL() : n.innerHTML).join()"""
        )

    @contextmanager
    def repaints(self, part):
        """Wait, after the block, for the picture in this part to have changed."""
        before = self.picture(part)
        yield
        self.wait_for(lambda: self.picture(part) != before, "the picture to change")
        self.settle()

    def theme(self, name):
        """Switch to the "light" or the "dark" theme."""
        theme = f"JupyterLab {name.title()}"
        if self.page.evaluate("document.body.dataset.jpThemeName") != theme:
            self.command("apputils:change-theme", theme=theme)
            self.page.wait_for_function("(t) => document.body.dataset.jpThemeName === t", arg=theme)
            self.page.locator("#jupyterlab-splash").wait_for(state="detached")
            self.settle()

    def screenshot(self, part, path):
        self.page.mouse.move(0, 0)
        part.screenshot(path=str(path))

    def command(self, name, **arguments):
        script = "async ([name, args]) => { await jupyterapp.commands.execute(name, args); }"
        self.evaluate(script, [name, arguments])

    def interrupt(self):
        self.page.evaluate(f"{PANEL}.sessionContext.session.kernel.interrupt()")

    def reload(self):
        """Save, and load the page again with the same kernel."""
        name = self.evaluate(f"async () => (await {PANEL}.context.save(), {PANEL}.context.path)")
        self.page.reload()
        self._wait_for_app()
        self.open(name)

    def reset(self):
        """Empty the scratch notebook and close its widgets, keeping the kernel warm."""
        self.open("scratch.ipynb")
        self.page.evaluate(
            f"""() => {{
                const cells = {PANEL}.content.model.sharedModel;
                cells.deleteCellRange(0, cells.cells.length);
            }}"""
        )
        self.execute("__import__('ipywidgets').Widget.close_all()")
        self.theme("light")
        self.blocked.clear()
        self.errors.clear()

    def _wait_for_app(self):
        self.page.wait_for_function("window.jupyterapp !== undefined")
        self.evaluate("async () => { await jupyterapp.restored; }")
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")

    def _request(self, code, expressions):
        reply = self.evaluate(
            f"""async ([code, user_expressions]) => {{
                const kernel = {PANEL}.sessionContext.session.kernel;
                const request = {{code, user_expressions, store_history: false}};
                return (await kernel.requestExecute(request).done).content;
            }}""",
            [code, expressions],
        )
        assert reply["status"] == "ok", "\n".join(reply.get("traceback", [reply["status"]]))
        return reply
