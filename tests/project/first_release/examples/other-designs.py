import cmrwidgets as cmr

catches = cmr.Removals([124, 61, 35, 14])
fit = cmr.fit(catches, cmr.Removal(), seed=1)
fit.summary()
fit.expected_catches()

histories = [[1, 0, 1], [0, 1, 1], [1, 1, 1], [0, 0, 1], [1, 1, 0], [0, 1, 0]]
survey = cmr.SiteHistories(
    histories,
    site=["bog", "bog", "bog", "fen", "fen", "heath"],
    sites={"site": ["bog", "fen", "heath", "field"], "shrubs": [0.8, 0.5, 0.3, 0.1]},
)
fit = cmr.fit(survey, cmr.MultiSite(covariates=["shrubs"]), seed=1)
fit.summary()
fit.site_abundance()

model = cmr.MultiSite(covariates=["shrubs"])
cmr.simulate(model, sites=40, occasions=3, intercept=1, beta={"shrubs": 0.5}, p=0.4, seed=1)

model = cmr.DistanceSampling()
walk = cmr.simulate(model, N=400, sigma=12, length=20_000, half_width=40, seed=1)

# With your own distances: length is that of all the transects together.
survey = cmr.Distances(walk.distances, length=20_000, half_width=40)
fit = cmr.fit(survey, model, method="mle")
fit.summary()
fit.detection_curve([0, 10, 20])
