import nbformat
import numpy as np
import pandas as pd

import cmrwidgets as cmr
from cmrwidgets.formats import to_files
from tests.export.awkward import COLUMN, FORMULA, QUOTES, TAG


def pick(lab, widget, label):
    text = lab.page.get_by_text(label, exact=True)
    widget.locator("button:visible").filter(has=text).click()


def download(lab, widget, label):
    with lab.page.expect_download() as event:
        pick(lab, widget, label)
    path = lab.folder / event.value.suggested_filename
    event.value.save_as(path)
    return path


def upload(widget, files):
    listed = [{"name": n, "mimeType": "text/plain", "buffer": data} for n, data in files.items()]
    widget.locator("input[type=file]").first.set_input_files(listed)


def field_sheet():
    """A row for each capture of the deer mice, with awkward text and dates that need a question."""
    mice = cmr.datasets.load("deer_mice")
    ids, weights = [TAG, FORMULA, QUOTES, *mice.ids[3:]], mice.covariates["weight"]
    dates = ["10/05", "11/05", "12/05", "01/06", "02/06", "03/06"]
    rows = [(ids[i], f"{dates[k]}/2024", weights[i]) for i, k in np.argwhere(mice.matrix == 1)]
    table = pd.DataFrame(rows, columns=["Tag", "Date", COLUMN])
    return table.to_csv(index=False, sep=";").encode("utf-8-sig")


def test_upload_fit_download_and_run_the_notebook(lab):
    widget = lab.show("w = cmr.Workbench(); w")
    upload(widget, {f"{TAG}.csv": field_sheet()})
    pick(lab, widget, "Day first: 31/01")
    widget.get_by_text("What was read").wait_for()
    assert TAG in widget.locator(".cmr-sheet").inner_text()
    assert lab.value("[w.data.n_individuals, w.data.n_detections]") == [38, 120]

    lab.press(widget, "Next: histories")
    lab.press(widget, "Add animal")
    lab.until("w.data.n_individuals == 39")
    lab.press(widget, "Next: models")
    for label in ("Mt", "Mh", COLUMN):
        pick(lab, widget, label)
    lab.press(widget, "Fit the models")
    widget.locator(".cmr-verdicts:visible").wait_for()
    headline = widget.locator(".cmr-headline b").inner_text()
    estimate, median = (lab.value(f"w.result.average[{key!r}]") for key in ("estimate", "median"))
    assert headline == f"{median:.0f}" and lab.value("len(w.result.fits)") == 4
    lab.settle()
    assert download(lab, widget, "Save PNG").read_bytes().startswith(b"\x89PNG")

    lab.press(widget, "Next: download")
    notebook, report = (download(lab, widget, label) for label in ("Notebook", "Report"))
    assert widget.locator("img").count() == 0 and lab.page.evaluate("window.ran") is None
    assert lab.value("w.error") == ""

    page = lab.page.context.new_page()
    page.goto(report.as_uri())
    assert page.locator(".cmr-headline b").inner_text() == headline
    assert page.evaluate("[...document.images].filter((i) => i.naturalWidth).length") > 5
    assert page.evaluate("window.ran") is None
    page.close()

    last = len(nbformat.read(notebook, as_version=4).cells) - 1
    lab.open(notebook.name)
    try:
        lab.command("notebook:run-all-cells")
        assert lab.outputs(last)[0]["text"] == f"N was {estimate:.6g}, and is now {estimate:.6g}\n"
        assert lab.value("estimate") == estimate
    finally:
        lab.close_notebook()


def test_dropped_spatial_files_give_a_density(lab):
    traps = [(25 * x, 25 * y) for x in range(6) for y in range(6)]
    survey = cmr.simulate(cmr.SCR(), traps=traps, occasions=5, D=8, p0=0.25, sigma=20, seed=1)
    texts = {name: content.decode() for name, content in to_files(survey, "secr").items()}
    widget = lab.show("w = cmr.Workbench(); w")
    widget.locator(".cmr-dropzone:visible").evaluate(
        """(zone, texts) => {
            const dataTransfer = new DataTransfer();
            for (const name in texts) dataTransfer.items.add(new File([texts[name]], name));
            zone.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
        }""",
        texts,
    )
    lab.press(widget, "Next: map")
    widget.get_by_text("Captures and movements").wait_for()
    pick(lab, widget, "Results")
    widget.locator(".cmr-verdicts:visible").wait_for()
    shown = widget.locator(".cmr-headline b").first.inner_text()
    assert float(shown) == round(lab.value("w.result.summary().loc['D', 'estimate']"), 2)
    pick(lab, widget, "Explore the map")
    widget.locator("canvas:visible").first.wait_for()
    assert lab.value("[w.error, w.data.n_detections]") == ["", survey.n_detections]


def test_file_larger_than_one_message_arrives_whole(lab):
    widget = lab.show("w = cmr.Workbench(); w")
    rows = "".join(f"a{k},1,{k % 2},{'x' * 11_000}{k}\n" for k in range(1000))
    upload(widget, {"long.csv": f"id,y1,y2,remark\n{rows}".encode()})
    lab.until("w.data or w.error")
    assert lab.value("w.error") == ""
    assert lab.value("[w.data.n_individuals, w.data.n_detections]") == [1000, 1500]
