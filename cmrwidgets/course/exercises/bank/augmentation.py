"""Exercises on data augmentation and on reading MCMC output."""

from cmrwidgets.course.exercises import Choice, Number

EXERCISES = [
    Number(
        "With M = 150, the lizards gave N ≈ 83 and ψ ≈ 0.56. What will **ψ** be with M = 500? "
        "Work it out first, then check by fitting.",
        solution="""
            lizards = cmr.datasets.load("horned_lizard_frequencies")
            table = cmr.fit(lizards, "M0", M=500, seed=1).summary()
            table.loc["psi", "estimate"]
        """,
        explanation="N is still about 83, and 83 of 500 rows is 0.17. Only the bookkeeping moved.",
        hints=["Does N change when M is already large enough?", "ψ is about N / M."],
        within=0.01,
        mistakes={
            "table.loc['N', 'estimate'] / 150": "That would make 280 lizards. It is N that stays "
            "the same, and ψ that adjusts.",
            "lizards.n_individuals / 500": "That counts only the rows that were seen. The missed "
            "lizards are real too.",
        },
        claims=["abs(table.loc['N', 'estimate'] - 83) < 1.5"],
    ),
    Number(
        "Be the sampler. In one sweep ψ = 0.5 and p = 0.2, in a survey of **three** occasions. "
        "What is the probability that an all-zero row is switched on?",
        solution="""
            psi, p = 0.5, 0.2
            real_but_missed = psi * (1 - p) ** 3
            not_real = 1 - psi
            real_but_missed / (real_but_missed + not_real)
        """,
        explanation="It is less than ψ, because never being caught is some evidence against "
        "being real. With more occasions, or a higher p, the evidence grows.",
        hints=[
            "A row can be empty in two ways. Find the probability of each.",
            "Real and missed three times: 0.5 × 0.8³. Not real: 0.5. What share is the first?",
        ],
        within=0.01,
        mistakes={
            "real_but_missed": "That is the chance of being real and missed. We already know "
            "that the row is empty, so divide by the chance of an empty row.",
            "psi": "That is the chance before looking at the row. Three misses should lower it.",
        },
    ),
    Choice(
        "A colleague saw 68 lizards and used M = 75. She gets N = 74 (interval 71–75), with an "
        "R-hat of 1.00 and 3,000 effective draws. What should she do?",
        options={
            "Report it: the chains have converged.": "They have converged, but on a posterior "
            "that is cut off. Compare the upper limit with M.",
            "Run longer chains.": "More draws would draw the same cliff more smoothly. No draw "
            "can be above 75.",
            "Raise M and fit again.": "The interval ends exactly at M, so the ceiling has set "
            "the answer. With room to spare, the interval runs from about 74 to 96.",
        },
        answer="Raise M and fit again.",
        hints=["What is the largest N that her model allows?"],
        solution="""
            lizards = cmr.datasets.load("horned_lizard_frequencies")
            cramped = cmr.fit(lizards, "M0", M=75, seed=1)
            roomy = cmr.fit(lizards, "M0", seed=1)
            cramped.plot() | roomy.plot()
        """,
        claims=[
            "cramped.summary().loc['N', 'upper'] == 75",
            "abs(roomy.summary().loc['N', 'upper'] - 96) <= 2",
        ],
    ),
    Number(
        "A reserve manager will act if there are **fewer than 80** lizards. Under M0, what is "
        "the probability of that?",
        solution="""
            lizards = cmr.datasets.load("horned_lizard_frequencies")
            N = cmr.fit(lizards, "M0", M=150, seed=1).draws["N"]
            (N < 80).mean()
        """,
        explanation="About one chance in four. The best estimate is above 80, but that alone "
        "would have hidden a real risk from the manager.",
        hints=[
            'Use the draws, `roomy.draws["N"]`.',
            "`N < 80` is True or False for each draw, and `.mean()` gives the share of Trues.",
        ],
        within=0.035,
        mistakes={
            "(N >= 80).mean()": "That is the probability of 80 or more.",
            "(N <= 80).mean()": "That includes exactly 80. Use `<` and not `<=`.",
        },
        claims=["0.2 < _ < 0.3"],
    ),
]
