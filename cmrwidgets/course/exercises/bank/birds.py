"""Exercises on species richness."""

from cmrwidgets.course.exercises import Choice, Number

EXERCISES = [
    Choice(
        "An observer mistakes a blackcap for a garden warbler, once. No garden warbler lives "
        "there. What does that do to the estimate of richness?",
        options={
            "Nothing: the model allows for errors": "It allows for species that are missed. It "
            "takes every record to be true.",
            "It rises by exactly one": "The count rises by one. But the new species was recorded "
            "only once, which also changes the estimate of p.",
            "It rises by more than one": "The false species adds one to the count. It also makes "
            "species look harder to detect, so the model adds more that were missed.",
        },
        answer="It rises by more than one",
        hints=["What does one more species with no recapture say about p?"],
        solution="""
            true = cmr.Frequencies([15, 9, 5, 2], occasions=5)
            mistaken = cmr.Frequencies([16, 9, 5, 2], occasions=5)
            before, after = (
                cmr.fit(data, "M0", method="mle").summary().loc["N", "estimate"]
                for data in (true, mistaken)
            )
            after - before
        """,
        claims=["after - before > 1.2"],
    ),
    Number(
        "Perhaps an observer remembers a species for the whole season. Refit Mtbh with a "
        "**permanent** response, keeping the U(0, 3) prior on `sd` and M = 146. What is the "
        "estimate of **response**?",
        solution="""
            birds = cmr.datasets.load("birds", fallback="simulated")
            model = cmr.Closed("Mtbh", behaviour="permanent", priors={"sd": cmr.Uniform(0, 3)})
            table = cmr.fit(birds, model, M=146, seed=1).summary()
            table.loc["response", "estimate"]
        """,
        explanation="It is negative, the opposite of what memory would do, and very uncertain. "
        "A permanent response is hard to tell from a change in p over the season, and this "
        "model has both. N falls below 42, so the form of the response is worth reporting.",
        hints=["Copy the lesson's Mtbh cell, and change `behaviour`.", "Keep the sign."],
        within=0.12,
        mistakes={
            "-table.loc['response', 'estimate']": "Check the sign.",
            "table.loc['N', 'estimate']": "That is N. Read the row `response`.",
        },
        claims=[
            "table.loc['response', 'estimate'] < 0",
            "table.loc['response', 'se'] > 0.6",
            "table.loc['N', 'estimate'] < 41",
        ],
    ),
    Number(
        "The masses of the 115 unseen species are known: see `birds.unseen`. Add "
        '`unseen="listed"` to the body-mass model, and leave M out. What is **N** now?',
        solution="""
            birds = cmr.datasets.load("birds", fallback="simulated")
            model = cmr.Closed("Mt", covariates={"mass": "log-normal"}, unseen="listed")
            table = cmr.fit(birds, model, seed=1).summary()
            table.loc["N", "estimate"]
        """,
        explanation="N is higher, and both it and the slope have smaller standard errors. The "
        "slope's interval now excludes zero, because the unseen species are heavier than those "
        "seen. The precision has a price: the model assumes that heavy and light species are "
        "equally likely to *live* here. If the large birds of the list are simply absent, it "
        "mistakes them for missed.",
        hints=['Start from `cmr.Closed("Mt", covariates={"mass": "log-normal"})`.'],
        within=1,
        unit="species",
        mistakes={"146": "That is the whole list, M. How many of them live here?"},
        claims=[
            "table.loc['N', 'estimate'] > 45 and table.loc['N', 'se'] < 8",
            "table.loc['beta[log mass]', 'upper'] < 0 and table.loc['beta[log mass]', 'se'] < 0.25",
            "birds.unseen['mass'].median() > 2 * birds.covariates['mass'].median()",
        ],
    ),
    Choice(
        "In the Bayesian fits, adding time to Mh lowered N a good deal. Fit Mh and Mth with "
        '`method="mle"`, which uses no priors. What do you find?',
        options={
            "The two estimates are nearly equal": "So the data see almost no difference between "
            "the models. The drop came from giving each of five visits its own flat prior. "
            "Flat does not always mean harmless.",
            "Mth is lower by ten species or more": "That would show that the visits really "
            "differed. Run the two fits, and see `birds.by_occasion()`.",
            "Mth is higher by ten species or more": "Time effects seldom move N far when every "
            "visit finds about as many. Run the two fits.",
        },
        answer="The two estimates are nearly equal",
        hints=['Begin with `cmr.fit(birds, "Mh", method="mle")`.'],
        solution="""
            birds = cmr.datasets.load("birds", fallback="simulated")
            mh, mth = (
                cmr.fit(birds, name, method="mle").summary().loc["N", "estimate"]
                for name in ("Mh", "Mth")
            )
            mh, mth
        """,
        claims=["abs(mh - mth) < 1"],
    ),
]
