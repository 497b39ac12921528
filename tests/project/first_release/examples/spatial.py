import cmrwidgets as cmr

traps = [(30 * i, 30 * j) for i in range(6) for j in range(6)]
survey = cmr.simulate(cmr.SCR(), traps=traps, occasions=5, D=12, p0=0.2, sigma=20, seed=1)
fit = cmr.fit(survey, cmr.SCR(), method="mle")
fit.summary()

own = cmr.TrapSurvey(
    {"individual": ["a", "a", "b"], "occasion": [1, 3, 2], "trap": ["A1", "A2", "A2"]},
    {"trap": ["A1", "A2"], "x": [0, 25], "y": [0, 0]},
    detector="multi",
    usage=[[1, 0, 1, 1], [1, 1, 1, 1]],  # A1 was shut on occasion 2
)
own.to_histories()  # the same captures for a closed-population model

plot = (0, 0, 200, 200)  # or a list of corners, a shapely polygon, or GeoJSON
found = cmr.simulate(cmr.AreaSearch(), plot=plot, occasions=8, D=15, p=0.25, sigma=15, seed=1)
found.captures  # individual, occasion, x, y: what cmr.AreaSurvey(captures, plot) takes
post = cmr.fit(found, cmr.AreaSearch(per_axis=True), seed=1)
post.summary().loc[["N_plot", "D_plot", "p", "sigma[x]", "sigma[y]"]]

space = cmr.StateSpace.from_region((-90, -90, 240, 240), cell_size=12)
space = space.with_covariates({"cover": (space.cells["x"] > 75) * 1.0})
cmr.fit(survey, cmr.SCR(state_space=space, habitat=["cover"]), method="mle").summary()

fit.state_space()  # the cells that were used
fit.centres()  # each animal's centre, with its SDs
fit.centre_posterior("1", split=2)  # one animal's centre by cell, each cut 2 × 2
fit.density_surface()  # centres per hectare, seen and unseen
fit.abundance_in([(0, 0), (150, 0), (75, 150)])  # N and D in any region, with intervals
fit.detection_function()  # trap arrays only

preview = cmr.preview_design(traps=traps, D=12, p0=0.2, sigma=20, occasions=5)
preview.animals, preview.recaptures, preview.movements, preview.relative_se
cmr.naive_density(survey)  # M0's N over the traps' hull plus a strip, for contrast
