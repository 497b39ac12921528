"""Questions on trap shyness, size structure and sex ratio."""

import numpy as np
from numpy.typing import ArrayLike

from cmrwidgets.course.exercises import Choice, Code, Guide, Number, Prediction, Step


def _quartiles(draws: ArrayLike) -> dict[str, float]:
    values = np.ravel(draws)
    if values.dtype.kind not in "if" or values.size < 100:
        raise ValueError("Give all the draws of the change, and not a summary of them.")
    lower, upper = np.quantile(values, [0.25, 0.75])
    return {"the lower quartile": lower, "the upper quartile": upper}


PREDICTIONS = [
    Prediction(
        "June's catch was 64 males and 66 females. What will that tell us about the number of "
        "males for each female on the islet?",
        options=[
            "It is even, to within a few per cent.",
            "It could be even, or a quarter away from even.",
            "Nothing at all, since the sexes may differ in catchability.",
        ],
        answer="It could be even, or a quarter away from even.",
        outcome="Recaptures measure how catchable each sex is, but only roughly. The ratio's "
        "interval is far wider than the catch would suggest.",
        solution="""
            june = cmr.datasets.load("balearic_lizards", period="June", fallback="simulated")
            model = cmr.Closed(
                "Mb", covariates=["length"], groups="sex", by_group=["p"], response="multiplicative"
            )
            fit = cmr.fit(june, model, M=530, priors="textbook", seed=1)
            fit.summary().loc["N[male]/N[female]"]
        """,
        claims=["0.6 < _['lower'] < 0.77", "1 < _['upper'] < 1.3"],
    ),
]

GUIDES = [
    Guide(
        [
            Step(
                "Under **Curves of**, choose *male*. The solid line is first capture and the "
                "dashed line recapture. Which is higher?",
                ("group", "male"),
            ),
            Step(
                "Drag **Read at length** to 5.5 cm, then to 7.5 cm. How does **share seen** "
                "change?",
                ("value", 5.5),
                ("value", 7.5),
            ),
            Step(
                "Switch to *female*. Is the gap between the sexes large, compared with the bands?",
                ("group", "female"),
            ),
            Step(
                "Under **Show**, turn to the groups, and look at their ratio. Does its interval "
                "include 1?",
                "view",
            ),
        ]
    ),
]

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
            model = cmr.Closed("Mb", covariates=["length"])
            best = cmr.fit(june, model, M=630, priors="textbook", seed=1)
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
        '`by_group=["p"]`, and the same priors. What is the **upper** limit of males per female '
        "now?",
        solution="""
            october = cmr.datasets.load("balearic_lizards", period="October", fallback="simulated")
            model = cmr.Closed("M0", groups="sex", by_group=["p"])
            fit = cmr.fit(october, model, M=530, priors="textbook", seed=1)
            ratio = fit.summary().loc["N[male]/N[female]"]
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
        "For October's skinks, M0 gives about 270. The size model gives nearly twice "
        "that, and fails its check. What should you report?",
        options={
            "The size model, with more draws": "More draws cure a sampler that has not "
            "converged. They cannot cure a distribution of lengths that does not fit.",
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
            sized = cmr.fit(early, cmr.Closed("M0", covariates=["length"]), seed=1)
            sized.summary()
        """,
        claims=[
            "260 < plain.loc['N', 'median'] < 280",
            "_.loc['N', 'median'] > 1.65 * plain.loc['N', 'estimate']",
            "_.loc['beta[length]', 'lower'] > 0",
        ],
    ),
    Code(
        "Did the number of **females** really rise between June and October? From the two fits by "
        "sex, make the draws of the change: October's females less June's.",
        solution="""
            june, october = (
                cmr.datasets.load("balearic_lizards", period=period, fallback="simulated")
                for period in ("June", "October")
            )
            shy = cmr.Closed(
                "Mb", covariates=["length"], groups="sex", by_group=["p"], response="multiplicative"
            )
            plain = cmr.Closed("M0", groups="sex", by_group=[])
            june_by_sex = cmr.fit(june, shy, M=530, priors="textbook", seed=1)
            october_by_sex = cmr.fit(october, plain, M=530, priors="textbook", seed=2)
            october_by_sex.draws["N[female]"] - june_by_sex.draws["N[female]"]
        """,
        explanation="Try `(gain > 0).mean()`. A rise is more than 90% probable, although the two "
        "months' intervals overlap. To judge a change, estimate the change.",
        hints=['Each fit has the draws `.draws["N[female]"]`. Take one from the other.'],
        observe=_quartiles,
        within=0.15,
        mistakes={
            ('"N[female]"', '"N"'): "That is the change in both sexes together.",
            ('"N[female]"', '"N[male]"'): "That is the change in males.",
        },
        claims=[
            "(_ > 0).mean() > 0.9",
            "june_by_sex.summary().loc['N[female]', 'upper']"
            " > october_by_sex.summary().loc['N[female]', 'lower']",
        ],
    ),
]
