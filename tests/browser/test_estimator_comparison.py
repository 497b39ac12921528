import pytest

expect = pytest.importorskip("playwright.sync_api").expect


def test_the_three_views(lab):
    widget = lab.show("w = cmr.EstimatorComparison(replicates=12); w")
    expect(widget).to_contain_text("reference 194")
    with lab.repaints(widget):
        lab.control(widget, "Data").locator("select").select_option(index=1)
    expect(widget).to_contain_text("reference 183")

    lab.press(widget, "Many surveys")
    lab.until("w.view == 'many' and not (w.error or w.running)")
    expect(widget).to_contain_text("12 simulated surveys")
    assert lab.value("w.result['bias'].iloc[0]") < -0.05
    with lab.repaints(widget):
        lab.slide(widget, "Animals differ", 0)
    lab.press(widget, "Truncated geometric")
    lab.until("w.sd == 0 and len(w.result) == 6 and not (w.error or w.running)")
    expect(widget.locator("svg.marks:visible")).to_contain_text("Truncated geometric")

    lab.press(widget, "How many occasions?")
    lab.until("w.view == 'occasions' and not (w.error or w.running)")
    expect(widget.locator("svg.marks:visible")).to_contain_text("target ±20%")
    assert lab.value("w.result['replicates'].unique()") == [12]
    assert lab.value("w.error") == ""
