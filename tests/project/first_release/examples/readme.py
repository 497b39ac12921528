import cmrwidgets as cmr

mice = cmr.datasets.load("deer_mice")  # or cmr.read("my_captures.xlsx")
post = cmr.fit(mice, "Mbh", seed=1)  # or method="mle", "conditional", "augmented"
post.summary()
post.plot()

cmr.compare(mice, ["M0", "Mb", "Mh", "Mbh"], seed=1)  # model probabilities, averaged N
cmr.estimate(mice)  # jackknife, Chao, coverage and other classical estimators

cmr.PopulationSimulator()  # the widget above
cmr.Workbench()  # from your own file to a checked estimate, without code
