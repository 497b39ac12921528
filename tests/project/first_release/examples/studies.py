import cmrwidgets as cmr

scenarios = {
    "alike": cmr.Scenario("M0", N=200, occasions=5, p=0.3),
    "varied": cmr.Scenario("Mh", N=200, occasions=5, p=0.3, sd=1),
}
study = cmr.run_study(scenarios, ["schnabel", "chao", "jackknife"], replicates=50, seed=1)
study.summary()  # the scores
study.to_dataframe()  # a row for each estimate
study.plot()

plan = cmr.plan_occasions(
    scenarios["varied"], "chao", margin=0.2, occasions=[3, 5, 8, 12], replicates=50, seed=1
)
plan[plan["enough"]].head(1)

periods = ["1985-11", "1986-01", "1986-03", "1986-11", "1987-01"]
geckos = [cmr.datasets.load("geckos", period=period) for period in periods]
cmr.run_study({"geckos": geckos}, ["M0", "chao", "jackknife", "coverage1"], seed=1)

long = cmr.simulate("Mh", N=150, occasions=20, p=0.2, sd=0.8, seed=1)
period = [1] * 5 + [2] * 5 + [3] * 5 + [4] * 5
references = cmr.reference_populations(long, period, kind="fully independent")
references[1].truth
cmr.run_study({"references": references}, ["chao", "jackknife"], seed=1)

cmr.EstimatorComparison()
cmr.EstimatorComparison(cmr.datasets.load("deer_mice"))
cmr.EstimatorComparison(scenarios["varied"], view="occasions")
