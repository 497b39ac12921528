import cmrwidgets as cmr

mice = cmr.datasets.load("deer_mice")
model = cmr.Closed("Mbh", behaviour="immediate", priors={"sd": cmr.Uniform(0, 3)})
cmr.fit(mice, model, seed=1)

import numpy as np

survey = cmr.Histories([[1, 0, 1], [0, 1, np.nan], [1, 1, 0]], covariates={"mass": [21, 18, 25]})
survey = survey.with_covariates(occasions={"effort": [40, 60, 55]})
counts = cmr.Frequencies([53, 19, 4, 1], occasions=6)  # enough for M0 and Mh

prinia = cmr.datasets.load("prinia")
post = cmr.fit(prinia, cmr.Closed("M0", covariates=["length", "fat"]), seed=1)
post.detection_curve("length")  # p against length, with its band
post.size_structure("length")  # seen and missed in each class

cmr.fit(mice, cmr.Closed("M0", groups="sex"), seed=1).summary().loc[
    ["N[male]", "N[male]/N[female]"]
]

cmr.simulate("Mh", N=100, occasions=5, p=0.4, sd=1, seed=1).truth["N"]
cmr.simulate("Mtb", N=100, occasions=3, p=[0.2, 0.5, 0.3], response=-1, deaths=0.05, seed=1)
two_sexes = cmr.Closed("M0", groups="sex", covariates=["length"])
cmr.simulate(two_sexes, N={"f": 90, "m": 60}, occasions=3, p=0.3, beta={"length": 0.5}, seed=1)
