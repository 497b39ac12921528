import cmrwidgets as cmr

mice = cmr.datasets.load("deer_mice")
post = cmr.fit(mice, "Mth", seed=1)
post.summary()

post.draws["N"].shape  # (chains, draws)
post.M, post.seed
post.plot("trace", parameters=["N", "sd"])
post.plot("priors")

chain = cmr.AugmentedSampler(mice, "Mh", M=100, seed=1)
state = chain.step(50)
state.z, state.psi, state.N, state.values

mle = cmr.fit(mice, "Mb", method="mle")
mle.log_likelihood, mle.aic, mle.aicc
mle.summary(interval="profile").loc["N"]

models = ["M0", "Mb", "Mh", cmr.Closed("Mb", covariates=["weight"])]
ranking = cmr.compare(mice, models, seed=1)  # posterior probabilities
ranking.weights, ranking.average, ranking.fits["Mh"]
cmr.compare(mice, models, method="conditional")  # AICc

priors = [{"response": cmr.Normal(0, sd)} for sd in (3, 10, 30)]
cmr.sensitivity(mice, ["M0", "Mb"], priors=priors, seed=1)

cmr.check(post, seed=1).plot()
cmr.closure_test(mice)
