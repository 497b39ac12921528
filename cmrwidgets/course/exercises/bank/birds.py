"""Questions on species richness."""

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step

PREDICTIONS = [
    Prediction(
        "Some species are common and noisy, and others rare and quiet. If the model allows for "
        "that, what happens to the estimate of richness?",
        options=[
            "It falls, and its interval narrows.",
            "It rises, and its interval narrows.",
            "It rises, and its interval widens.",
        ],
        answer="It rises, and its interval widens.",
        outcome="Once species can differ, there may be many that are almost never heard.",
        solution="""
            birds = cmr.datasets.load("birds", fallback="simulated")
            m0, mh = (cmr.fit(birds, name, seed=1).summary().loc["N"] for name in ("M0", "Mh"))
        """,
        claims=["mh['median'] > m0['median']", "mh['upper'] > 1.5 * m0['upper']"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "Note the estimate under M0. Then tick **Heterogeneity**. Each model adds a row to "
                "the chart.",
                ("Heterogeneity (h)", True),
            ),
            Step(
                "Tick **Time** as well, to give each visit its own p. Does it matter?",
                ("Time (t)", True),
            ),
            Step(
                "Tick **Behaviour**, and change *permanent* to *immediate*. An observer who heard "
                "a species last time may listen out for it.",
                ("Behaviour (b)", True),
                ("behaviour", "immediate"),
            ),
        ]
    ),
]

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
        "**permanent** response, keeping the book's priors and M = 146. What is the "
        "estimate of **response**?",
        solution="""
            birds = cmr.datasets.load("birds", fallback="simulated")
            book = {"defaults": "textbook", "sd": cmr.Uniform(0, 3)}
            model = cmr.Closed("Mtbh", behaviour="permanent", priors=book)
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
        '`unseen="listed"` to the body-mass model, keep the textbook priors and leave M out. '
        "What is the mean of **N** now?",
        solution="""
            birds = cmr.datasets.load("birds", fallback="simulated")
            model = cmr.Closed("Mt", covariates={"mass": "log-normal"}, unseen="listed")
            table = cmr.fit(birds, model, priors="textbook", seed=1).summary()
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
        "With the book's priors, adding time to Mh lowers N a good deal. Fit Mh and Mth with "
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
        claims=[
            "abs(mh - mth) < 1",
            "-np.diff([cmr.fit(birds, name, M=146, priors='textbook', seed=1).draws['N'].mean()"
            " for name in ('Mh', 'Mth')])[0] > 10",
        ],
    ),
    Code(
        "What if the team had made only the **first three** visits? Build that survey from "
        "`birds.matrix`. Remember that it would know nothing of the species that were first "
        "recorded later.",
        solution="""
            birds = cmr.datasets.load("birds", fallback="simulated")
            first_three = birds.matrix[:, :3]
            recorded = first_three.sum(axis=1) > 0
            cmr.Histories(first_three[recorded])
        """,
        explanation="Now fit M0 to it. Its interval is far wider than with five visits, but it "
        "does point to the species that the last two visits went on to find.",
        hints=[
            "`first_three.sum(axis=1)` counts each species' records.",
            "`first_three[recorded]` keeps the rows in which `recorded` is True.",
        ],
        mistakes={
            ("> 0", "> 1"): "That drops the species recorded once, which matter most of all."
        },
        claims=[
            "_.n_individuals < 31 < cmr.fit(_, 'M0', seed=1).summary().loc['N', 'upper']",
            "cmr.fit(_, 'M0', seed=1).draws['N'].std()"
            " > 1.5 * cmr.fit(birds, 'M0', seed=1).draws['N'].std()",
        ],
    ),
]
