"""Exercises on trap shyness, size structure and sex ratio."""

from cmrwidgets.course.exercises import Choice, Number

EXERCISES = [
    Choice(
        "A colleague fits June's lizards with length but without trap shyness. Compared with the "
        "model that has both, their N will be...",
        options={
            "higher": "Shy lizards are seldom recaptured. A model with no response puts that down "
            "to a low p for all, and so to many lizards missed.",
            "about the same": "Compare the rows `M0 + length` and `Mb + length` of `in_june`.",
            "lower": "That is what ignoring trap *happiness* does. Do shy animals give more "
            "recaptures, or fewer?",
        },
        answer="higher",
        hints=["What does a model conclude from few recaptures?"],
        solution="""
            june = cmr.datasets.load("balearic_lizards", period="June", fallback="simulated")
            fits = [
                cmr.fit(june, cmr.Closed(name, covariates=["length"]), M=630, seed=1)
                for name in ("M0", "Mb")
            ]
            without, with_shyness = (fit.draws["N"].mean() for fit in fits)
            without, with_shyness
        """,
        claims=["without > with_shyness + 30"],
    ),
    Number(
        "In June's fit `best`, what **percentage** of the population is under 6 cm long? Use "
        '`best.size_structure("length", bins=[0, 6, 12])`.',
        solution="""
            june = cmr.datasets.load("balearic_lizards", period="June", fallback="simulated")
            best = cmr.fit(june, cmr.Closed("Mb", covariates=["length"]), M=630, seed=1)
            classes = best.size_structure("length", bins=[0, 6, 12])
            100 * classes["estimate"].iloc[0] / classes["estimate"].sum()
        """,
        explanation="About a third of the population, but under a quarter of the catch. The raw "
        "catch would understate the young lizards.",
        hints=["Divide the first class's `estimate` by the total of that column."],
        within=2,
        unit="%",
        mistakes={
            "100 * classes['seen'].iloc[0] / 130": "That is their share of the catch.",
            "classes['estimate'].iloc[0]": "That is their number. What share of N is it?",
        },
        claims=["30 < _ < 36", "classes['seen'].iloc[0] / 130 < 0.25"],
    ),
    Number(
        "October's sex ratio assumed that both sexes are equally catchable. Refit it with "
        '`by_group=["p"]`. What is the **upper** limit of males per female now?',
        solution="""
            october = cmr.datasets.load("balearic_lizards", period="October", fallback="simulated")
            model = cmr.Closed("M0", groups="sex", by_group=["p"])
            ratio = cmr.fit(october, model, M=530, seed=1).summary().loc["N[male]/N[female]"]
            ratio["upper"]
        """,
        explanation="The estimate stays near 0.6, but the interval is twice as wide and reaches "
        "almost to an even ratio. Much of our confidence came from the assumption.",
        hints=["Read `upper` in the row `N[male]/N[female]`."],
        within=0.07,
        mistakes={"ratio['estimate']": "That is the estimate. Read `upper`."},
        claims=["0.9 < ratio['upper'] < 1.05", "0.54 < ratio['upper'] - ratio['lower'] < 0.68"],
    ),
    Choice(
        "For October's skinks, M0 gives about 270. The size model gives a median more than twice "
        "that, and fails its check. What should you report?",
        options={
            "The size model, with M raised until the warning goes": "More room cures a posterior "
            "that is cut off. It cannot cure a distribution of lengths that does not fit.",
            "M0 alone, as it raises no warning": "Large skinks are clearly easier to catch, so M0 "
            "is too low. It is silent only because it never looks at length.",
            "M0 as a likely underestimate, and that small skinks are poorly known": "The data "
            "show that size matters, but not how many small skinks there are. Say so. You could "
            "also estimate the large ones alone, or trap for longer.",
        },
        answer="M0 as a likely underestimate, and that small skinks are poorly known",
        hints=["Which conclusions rest on skinks that were caught, and which on the bell curve?"],
        solution="""
            skinks = cmr.datasets.load("skinks", period="October", fallback="simulated")
            early = skinks.to_histories()
            plain = cmr.fit(early, "M0", seed=1).summary()
            sized = cmr.fit(early, cmr.Closed("M0", covariates=["length"]), M=3000, seed=1)
            sized.summary()
        """,
        claims=[
            "260 < plain.loc['N', 'estimate'] < 280",
            "_.loc['N', 'median'] > 2 * plain.loc['N', 'estimate']",
            "_.loc['beta[length]', 'lower'] > 0",
        ],
    ),
]
