MICE = "mice = cmr.datasets.load('deer_mice')\n"


def test_ticks_and_priors_add_models_to_the_chart(lab):
    widget = lab.show(MICE + "w = cmr.ModelExplorer(mice); w")
    with lab.repaints(widget):
        widget.get_by_text("Heterogeneity (h)").click()
    widget.locator(".cmr-formula").get_by_text("individual: sd").wait_for()
    lab.press(widget, "Prior and posterior")
    lab.control(widget, "Prior for").locator("select").select_option("sd")
    lab.until("w.parameter == 'sd'")
    lab.control(widget, "Distribution").locator("select").select_option("Uniform")
    upper = lab.control(widget, "upper").locator("input")
    upper.fill("0.5")
    upper.press("Enter")
    lab.until("w.priors and w.result.draws['sd'].max() <= 0.5")
    lab.press(widget, "N across models")
    across = widget.locator(".cmr-chart:visible").last
    across.get_by_text("sd ~ Uniform(0, 0.5)").wait_for()
    lab.control(widget, "Beside Bayes").locator("select").select_option(index=0)
    lab.until("len(w.history) == 4")
    with lab.repaints(across):
        lab.press(widget, "Clear")
    assert across.get_by_text("M0", exact=True).count() == 0
    assert widget.locator(".cmr-error").count() == 0


def test_the_slider_and_the_group_buttons_redraw_the_curves(lab):
    model = "cmr.Closed('Mb', covariates=['weight'], groups='sex')"
    fit = f"cmr.fit(mice, {model}, method='conditional')"
    widget = lab.show(MICE + f"w = cmr.CovariateExplorer({fit}); w")
    assert widget.locator("svg.marks").count() == 4
    with lab.repaints(widget):
        lab.slide(widget, "Read at weight", 0.9)
    lab.until("w.value > 20")
    for label, groups in (("male", 1), ("all", 2)):
        lab.press(widget, label)
        lab.until(f"w.curve['group'].nunique() == {groups}")
        assert lab.control(widget, "Curves of").locator(".mod-active").inner_text().strip() == label
    assert widget.locator(".cmr-error").count() == 0
