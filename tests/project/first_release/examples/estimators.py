import cmrwidgets as cmr

mice = cmr.datasets.load("deer_mice")
cmr.estimate(mice)
cmr.estimate(mice, ["chao", "jackknife"])

cmr.estimate(mice, "huggins", covariates=["weight", "sex", "age"])

cmr.estimate(mice, ["chao", "schnabel"], pool=[[1, 2], [5, 6]], drop=[3])

shorter = cmr.regroup_occasions(mice, pool=[[1, 2], [5, 6]], drop=[3])  # for any other analysis
shorter.notes
