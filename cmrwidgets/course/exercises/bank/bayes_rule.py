"""Questions on priors, likelihoods and posteriors."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "The true p is 0.2. One biologist starts with no idea of it. Another is fairly sure that "
        "it is high, around 0.7. After eight nights with the same 100 animals, how far apart will "
        "their estimates of N be?",
        options=["A few animals", "About 25 animals", "50 animals or more"],
        answer="A few animals",
        outcome="After two nights they were far apart, but eight nights of data outweighed the "
        "prior. It takes a much more stubborn one to resist.",
        solution="""
            survey = cmr.simulate("M0", N=100, occasions=8, p=0.2, seed=1)
            models = [cmr.Closed("M0", priors={"p": p}) for p in (cmr.Beta(1, 1), cmr.Beta(8, 4))]
            flat, high = (cmr.fit(survey, m, M=250, seed=1).draws["N"].mean() for m in models)
        """,
        claims=["0 < flat - high < 5"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "With no data, the posterior is just the prior. Drag **Up to occasion** to 1. "
                "Which pairs of N and p could explain one night's catch?",
                ("occasion", 1),
            ),
            Step(
                "Go on to 2, which brings the first recaptures. Then set **Prior on p** to "
                "**High**. How far does **Estimate** move? Does the likelihood change?",
                ("occasion", 2),
                ("p_prior", "High"),
            ),
            Step(
                "Add the other occasions, one at a time, up to 8. Now switch back to **Flat**. "
                "How much does the prior matter?",
                ("occasion", 8),
                ("p_prior", "Flat"),
            ),
            Step(
                "Try **Stubborn**, which is almost certain that p is high. Does the interval "
                "still hold **True N**?",
                ("p_prior", "Stubborn"),
            ),
        ],
        ["size_prior"],
    ),
]

EXERCISES = [
    Number(
        "Back to the pond of 20 or 100 newts, with 10 marked. You put the marked newt back, dip "
        "again, and this one is **unmarked**. What is the probability now that N is 20?",
        solution="""
            prior = np.array([5 / 6, 1 / 6])  # the posterior after the first newt
            likelihood = np.array([10 / 20, 90 / 100])
            posterior = prior * likelihood / (prior * likelihood).sum()
            posterior[0]
        """,
        explanation="Yesterday's posterior is today's prior. An unmarked newt is likelier in the "
        "large pond, so that gains a little, but it was no great surprise in the small one.",
        hints=[
            "Start from the last posterior: 0.83 and 0.17.",
            "An unmarked newt has a chance of 10/20 in one pond, and 90/100 in the other. "
            "Multiply, and rescale.",
        ],
        within=0.012,
        mistakes={
            "prior[0] * likelihood[0]": "That is prior × likelihood. Rescale, so that the two "
            "ponds add up to 1.",
            "likelihood[0] / likelihood.sum()": "That forgets the first newt. Start from 0.83.",
            "posterior[1]": "That is the probability of 100 newts.",
        },
    ),
    Number(
        "Suppose that the newts' third visit had been luckier: 14 were caught once, 11 twice and "
        "3 three times. What is the **maximum likelihood** estimate of N?",
        solution="""
            luckier = cmr.Frequencies([14, 11, 3], occasions=3)
            cmr.fit(luckier, "M0", method="mle").summary().loc["N", "estimate"]
        """,
        explanation="They are the same 28 newts, but the estimate has fallen from 48. More "
        "recaptures move the peak along the ridge, to a higher p and a smaller N.",
        hints=["Make a new `cmr.Frequencies`, as in the lesson.", 'Fit it with `method="mle"`.'],
        within=0.6,
        mistakes={"luckier.n_individuals": "That is the number seen."},
        claims=["luckier.n_individuals == 28", "_ < 36"],
        unit="newts",
    ),
    Choice(
        "On each of two nights you catch 15 moths, and **none** is a recapture. What does the "
        "likelihood say about N?",
        options={
            "It peaks at 30, the number seen.": "With only 30 moths, it would be very strange to "
            "catch 15 twice with no overlap. Which N makes that unsurprising?",
            "It keeps rising with N, and has no peak.": "The more moths there are, the less "
            "surprising it is to meet none twice. The data rule out a small N, but any upper "
            "limit would come from your prior alone.",
            "It is flat, since there is no information.": "There is some. Would a population of "
            "30 explain these catches as well as one of 3,000?",
        },
        answer="It keeps rising with N, and has no peak.",
        hints=["If 15 of N moths are marked, how likely is it that a new catch holds none?"],
        solution="""
            moths = cmr.Frequencies([30], occasions=2)
            fit = cmr.fit(moths, "M0", method="mle")
            fit.warnings
        """,
        claims=["not fit.estimable"],
    ),
    Code(
        "Do by hand what `cmr.fit` does by default. Using the lesson's `N` and `likelihood`, work "
        "out the newts' posterior of N with a prior in proportion to **1/N**.",
        solution="""
            from scipy.special import perm

            n, captures, T = 28, 36, 3
            N = np.arange(n, 201)
            p = np.linspace(0.005, 0.995, 100)[:, None]
            likelihood = perm(N, n) * p**captures * (1 - p) ** (N * T - captures)

            prior = 1 / N
            posterior = prior * likelihood
            pd.Series(posterior.sum(axis=0) / posterior.sum(), index=N)
        """,
        explanation="That is the right-hand hill. Its median is 48, as `cmr.fit` found. To find "
        "the probability of anything, add it up: `with_default_prior[N > 60].sum()`.",
        hints=[
            "Only the first line differs from the lesson's. The prior need not add up to 1.",
            "`posterior.sum(axis=0)` adds up over p. Then divide by the total.",
        ],
        mistakes={
            ("prior = 1 / N", "prior = 1"): "That still has the flat prior.",
            (" / posterior.sum()", ""): "The shape is right. Rescale it to add up to 1.",
            ("sum(axis=0) / posterior.sum(), index=N", "sum(axis=1) / posterior.sum()"): "That is "
            "the posterior of p. Add up the other way, with `axis=0`.",
        },
        claims=[
            "(_.cumsum() >= 0.5).idxmax() == 48",
            "abs(_ @ N - cmr.fit(cmr.Frequencies([21, 6, 1], occasions=3), 'M0', seed=1)"
            ".draws['N'].clip(max=200).mean()) < 1.5",
        ],
    ),
]
