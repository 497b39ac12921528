import cmrwidgets as cmr

cmr.Workbench()

mice = cmr.datasets.load("deer_mice")
bench = cmr.Workbench(mice, models=["M0", "Mb"], covariates=["weight"], method="mle")
bench.fit().summary()
print(bench.code)

comparison = cmr.compare(mice, ["M0", "Mb"], seed=1)
cmr.report(comparison, "mice.html")
