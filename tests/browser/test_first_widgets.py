import pytest

from tests.browser.steps import click_cell

expect = pytest.importorskip("playwright.sync_api").expect

MICE = "cmr.datasets.load('deer_mice')"


def test_population_simulator(lab):
    widget = lab.show("w = cmr.PopulationSimulator(); w")
    before = lab.value("w.result.draws['N'].std()")
    with (
        lab.repaints(widget.locator(".cmr-chart")),
        lab.repaints(widget.locator(".cmr-view").first),
    ):
        lab.slide(widget, "Capture probability, p", 0.6)
        lab.until("w.p > 0.5 and w.data.n_individuals > 90")
    assert lab.value("w.result.draws['N'].std()") < before / 2

    with lab.repaints(widget):
        lab.press(lab.control(widget, "Generating model"), "Mh")
    assert lab.value("[w.sd, w.model, w.error]") == [1, "M0", ""]
    lab.press(widget, "Show code")
    expect(widget.locator(".cmr-code")).to_contain_text('cmr.simulate("Mh"', timeout=60_000)


def test_encounter_histories(lab):
    widget = lab.show(f"mice = {MICE}; w = cmr.EncounterHistories(mice); w")
    cells = lab.cells.count()
    with lab.repaints(widget.locator(".cmr-chart").nth(1)):
        click_cell(widget, 1, 1)
    assert lab.value("[w.data.matrix[1, 1], mice.matrix[1, 1]]") == [1, 0]

    # To JupyterLab, "1" means "make a heading" and "0 0" means "restart the kernel".
    for key in ("ArrowDown", "Home", *"001.10"):
        lab.page.keyboard.press(key)
    lab.until("str(w.data.matrix[2].tolist()) == '[0.0, 0.0, 1.0, nan, 1.0, 0.0]'")
    for _ in range(7):
        lab.page.keyboard.press("Control+z")
    lab.until("w.data is mice")
    assert lab.cells.count() == cells

    with lab.repaints(widget.locator(".cmr-grid-scroller")):
        lab.control(widget, "Sort by").locator("select").select_option("weight")
        lab.until("w.sort == 'weight'")
    click_cell(widget, 0, 0)
    lab.until("w._editor.changes()")
    assert lab.value("w._editor.changes()[0][0] == mice.covariates['weight'].argmin()")


def test_the_grid_draws_only_what_is_in_view(lab):
    widget = lab.show(
        "import numpy as np\n"
        "matrix = np.random.default_rng(1).random((10_000, 100)) < 0.03\n"
        "matrix[:, 0], matrix[-1, -1] = True, False\n"
        "ids = ['<b>bold</b>', *range(9_999)]\n"
        "w = cmr.EncounterHistories(cmr.Histories(matrix, ids=ids)); w"
    )
    canvas = widget.locator(".cmr-grid-scroller canvas[data-cell]")
    canvas.click(position={"x": 10, "y": 35})
    canvas.hover(position={"x": 12, "y": 36})
    expect(lab.page.locator(".cmr-tooltip")).to_contain_text("<b>bold</b>")
    with lab.repaints(widget.locator(".cmr-grid-scroller")):
        lab.page.keyboard.press("Control+End")
    lab.page.keyboard.press("Space")
    lab.until("w.data.matrix[-1, -1] == 1")
    assert canvas.bounding_box()["height"] < 400


def test_augmentation_check(lab):
    widget = lab.show("w = cmr.AugmentationCheck(cmr.Frequencies([30, 9, 1], occasions=4)); w")
    expect(widget).to_contain_text("is enough")
    charts = widget.locator(".cmr-chart")
    with lab.repaints(charts.nth(0)), lab.repaints(charts.nth(1)):
        lab.slide(widget, "Rows in all, M", 0.2)
        lab.until("w.result.M < 80")
    expect(widget).to_contain_text("is too small", timeout=60_000)

    lab.press(widget, "Watch the sampler")
    with lab.repaints(widget.locator(".cmr-view:has(> canvas)")):
        lab.press(widget, "Play")
        lab.until("w.state and w.state.sweeps >= 3")
    lab.press(widget, "Pause")
    lab.until("not w.running")
    expect(widget).to_contain_text(f"Sweep {lab.value('w.state.sweeps'):,}:")
