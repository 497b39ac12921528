import cmrwidgets as cmr

simulator = cmr.PopulationSimulator(N=150, p=0.2)
simulator.occasions = 8  # the picture follows
with simulator.hold_trait_notifications():  # two changes, one fit
    simulator.N, simulator.p = 200, 0.25
simulator.result.summary()

cmr.PopulationSimulator(generating="Mh", model="M0")  # ignoring heterogeneity makes N too low

mice = cmr.datasets.load("deer_mice")
grid = cmr.EncounterHistories(mice, "Mh", sort="weight")
grid.edit(mice.ids[0], 2, 0)  # this animal was not caught on occasion 2
grid.add_animal(6)  # a new animal, caught on occasion 6
grid.undo()  # also redo() and reset()
grid.data  # the edited survey; mice is unchanged

check = cmr.AugmentationCheck(mice, "Mh", M=60)
check.verdict  # "enough", "too small" or "unbounded"
check.M = check.recommended_M  # None if the data do not bound N
check.step(20)  # sweeps of the literal sampler; play() animates them
check.state.z.sum(), check.state.psi

explorer = cmr.ModelExplorer(mice)  # or start from "Mh", or any cmr.Closed
explorer.effects = "Mh"
explorer.priors = {"sd": cmr.HalfNormal(1)}
explorer.model = cmr.Closed("M0", covariates=["weight"], groups="sex")
explorer.history  # N by model and method; clear() keeps the current
explorer.likelihood_fit  # beside explorer.result; None if there is none

sizes = cmr.CovariateExplorer(explorer.result, value=20)
sizes.curve, sizes.structure  # the tables behind the two upper charts

posterior = cmr.fit(mice, "Mh", seed=1)
chart = posterior.plot(limits=(30, 150)) | cmr.charts.plot(mice, "new_animals")
chart.save("mice.svg")  # or .png, .pdf
cmr.ChartView(cmr.charts.plot(mice))

posterior.plot("priors", parameters=["N", "sd"])
cmr.compare(mice, ["M0", "Mb", "Mh"], method="mle").plot()
