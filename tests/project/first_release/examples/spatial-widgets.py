import cmrwidgets as cmr

traps = [(30 * i, 30 * j) for i in range(6) for j in range(6)]
data = cmr.simulate(cmr.SCR(buffer=80), traps=traps, occasions=5, D=12, p0=0.15, sigma=20, seed=1)
result = cmr.fit(data, cmr.SCR(buffer=80), method="mle")

centres = cmr.ActivityCentreMap(result)
centres

centres.region = (0, 0, 75, 150)
centres.abundance  # N and D in the region

centres.buffer = 120
centres.buffer_table  # N grows with the buffer, and D holds
centres.result  # the fit on screen

designer = cmr.SurveyDesigner(D=12, p0=0.15, sigma=20, occasions=5)
designer

designer.spacing = 40
designer.preview.recaptures

designer.simulate()
designer.comparison  # also .data, .result and .traps

cmr.charts.plot(data)  # captures and movements
result.plot()  # density; surface="seen" or "unseen" for a part of it
result.plot("centres")  # estimated centres, beside the true ones if simulated
result.plot("centres", animal=data.ids[0])  # one animal's posterior
result.plot("detection")  # the detection function, for trap surveys
